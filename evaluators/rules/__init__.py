"""What each blocking rule means, written once for the exact chain and the simulators.

`state` turns a network into tables and a state, `status` reads a state, and `moves` changes it.
Nothing here draws a random number: the caller enumerates or draws every choice of link.

Source: Balsamo, "Properties and analysis of queueing network models with finite capacities",
section 1.2 and the appendix. docs/blocking-rules.md says how the rules extend to many servers.
"""
