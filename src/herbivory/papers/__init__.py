"""A paper: its file, its optional Python, and the check of both. No code here is about one paper."""
