"""What all numerical code stands on: arrays, compilation, threads and assignment."""
