"""Measured files, read as conditions that change over time.

Read `reading.py` first: it opens the file (`source.py`), and hands it to the tool's module in
`families/` or else to `table.py`. Each returns the `Trace` of `trace.py`.

A table is read in four steps: `layout.py` finds its separator and header, `columns.py` chooses the
columns, `selection.py` the rows, and `cells.py` reads the values. What is ambiguous is refused.
What is merely suspect is played with a note, a *doubt*: see `doubts.py` and `plausibility.py`.
"""
