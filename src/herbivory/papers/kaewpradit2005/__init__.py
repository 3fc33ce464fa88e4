"""Kaewpradit et al. (2005): herbivore, plant and bee."""
