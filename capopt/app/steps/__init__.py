"""The six steps. Each has a `draw`, which does long work only if its tab is open."""
