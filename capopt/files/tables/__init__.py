"""The one reader and writer of tables, for studies and logs alike.

`sources` gets a file's bytes, and `opening` makes a `Grid` of each table in them. A grid gives its
rows one by one; `columns` reads a long one in bulk. `numerals` reads the numbers in its cells.
"""
