"""Fits that several methods or starts share, each a wiring of transforms, models and solvers."""
