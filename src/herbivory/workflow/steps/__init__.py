"""One module per rule. The arguments of its `run` are the rule's inputs and outputs."""
