"""What can be told about a network before any method solves it."""
