"""One module per job, and `stored`, which they share. The arguments of its `run` are the rule's inputs and outputs."""
