"""Blind starts. The solvers only refine: the start decides what is separated."""
