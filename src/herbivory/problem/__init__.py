"""What to simulate: the keys of a run or sweep, checked and resolved."""
