"""Audio and reports, read and written."""
