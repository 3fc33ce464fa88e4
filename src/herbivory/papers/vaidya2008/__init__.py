"""Vaidya and Wu (2008): spruce budworm with a maturation delay."""
