"""From a log, in a file or a DataFrame, to a clean table of stays."""
