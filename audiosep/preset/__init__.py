"""Presets: TOML in, typed and validated settings out."""
