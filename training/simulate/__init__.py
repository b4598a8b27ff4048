"""Mixtures, and ingredients for them, that are made up at random."""
