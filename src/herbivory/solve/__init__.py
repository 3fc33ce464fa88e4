"""Integration in time: compiled fixed steps, and LSODA for stiff problems."""
