"""Published algorithms. Each takes arrays and numbers, and knows nothing of a job."""
