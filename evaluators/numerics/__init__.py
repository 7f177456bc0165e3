"""What compiled methods share: a network as arrays, the compiler, and elimination."""
