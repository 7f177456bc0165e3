"""How a network performs: one module a method, behind one protocol."""
