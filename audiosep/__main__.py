"""`python -m audiosep`."""

from audiosep.cli.main import main

main(prog_name="audiosep")
