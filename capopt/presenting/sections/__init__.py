"""The report's sections. Each function gives None where its section does not apply."""
