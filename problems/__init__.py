"""What is asked: stations, networks, the two problems and the errors. No numerics, no files."""
