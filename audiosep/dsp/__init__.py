"""Small signal tools: transforms, resampling, smoothing, filter banks and correlation."""
