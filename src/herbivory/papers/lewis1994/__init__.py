"""Lewis (1994): aggregation and taxis."""
