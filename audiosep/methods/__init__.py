"""One module for each value of a preset's `method`, with a `separate(run, preset) -> Stems`."""
