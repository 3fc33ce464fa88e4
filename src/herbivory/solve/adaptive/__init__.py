"""Steps that follow the solution: an explicit pair and BDF, which share a history and an event finder."""
