"""The steps around a method: channels, level, route, blocks and memory."""
