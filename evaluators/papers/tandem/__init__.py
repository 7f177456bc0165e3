"""The heuristics of de Boer, Bekker and van der Mei, "After-Service Blocking in Tandem Queues".

Equation numbers in this package are theirs. Symbols: λ the arrival rate, F the flow admitted, and
for station i its c servers, k waiting places, service rate μ and probability P of being full. A
star marks a figure modified for blocking.
"""
