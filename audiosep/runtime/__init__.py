"""What all numerical code stands on: array types, compilation and threads."""
