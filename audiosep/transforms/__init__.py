"""Audio to time-frequency representations and back."""
