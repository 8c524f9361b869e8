"""What every command shares: flags, exit status, messages, progress and the care of output files."""
