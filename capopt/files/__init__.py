"""Files as people save them: tables, studies and atomic writing."""
