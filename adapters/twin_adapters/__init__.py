"""Everything that touches the outside world, one package each."""
