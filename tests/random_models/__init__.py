"""Random ecological models, beside an independent solver and beside themselves. `make test-random` runs many."""
