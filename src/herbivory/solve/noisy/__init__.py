"""Ito noise: many replicates at equal steps, which pilot runs choose."""
