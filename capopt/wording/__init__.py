"""Figures as words and columns, for every folder that explains a result."""
