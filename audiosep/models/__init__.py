"""What a source is: its power over frequency and time, and its place among the channels."""
