"""Integration in time: compiled fixed steps, and implicit ones for stiff problems."""
