"""The one reader and writer of tables, for studies and logs alike."""
