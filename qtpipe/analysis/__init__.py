"""Assembling the report on a data set: its fits, error bars and fit test, as plain data.

Start at `assembly.py`. `from_files.py` leads there from the command's options, and `reports/` shows
the result.
"""
