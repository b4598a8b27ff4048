"""What can be measured in a recording: directions, paths, pitch, timbre and alignments."""
