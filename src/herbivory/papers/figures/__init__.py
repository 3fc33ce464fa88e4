"""The figures of a paper, drawn from their description in its file."""
