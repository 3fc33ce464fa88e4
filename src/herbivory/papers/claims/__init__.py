"""Printed statements, and the verdicts that follow from computed values."""
