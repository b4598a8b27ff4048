"""The command line: each subcommand parses, calls a job and prints. Heavy imports wait."""
