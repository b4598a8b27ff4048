"""The library: the jobs of the command, on arrays."""
