"""From open data to the weights that ship. README.md has the steps."""
