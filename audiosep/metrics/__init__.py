"""Separation scores."""
