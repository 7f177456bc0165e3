"""Exact answers: the Markov chain, product forms and deadlock."""
