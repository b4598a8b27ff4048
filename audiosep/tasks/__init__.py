"""Everyday jobs. Each is a recipe that calls algorithms."""
