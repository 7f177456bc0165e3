"""Choosing an allocation: searches, verification, sweeps and the inverse questions."""
