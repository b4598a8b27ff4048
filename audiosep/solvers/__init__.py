"""Fitting loops, each with its cost, stopping rule and progress callback."""
