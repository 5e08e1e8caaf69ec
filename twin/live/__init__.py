"""The daemon: links and their watermarks, the ledger's worker, and the outbox."""
