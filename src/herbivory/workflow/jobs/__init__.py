"""One module per job, and two that they share. The arguments of its `run` are the rule's inputs and outputs."""
