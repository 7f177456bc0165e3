"""The published methods, as printed."""
