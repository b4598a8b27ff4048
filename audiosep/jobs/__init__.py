"""Whole runs, from the input file to the folder of results."""
