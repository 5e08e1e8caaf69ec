"""The ledger on disk: journal, checkpoints, archive, result history and outbox."""
