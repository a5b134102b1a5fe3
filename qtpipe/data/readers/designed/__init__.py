"""The results of circuits that qtpipe designed. The manifest says what each is, so nothing is
detected.

    results -> outcomes by name -> outcomes with qubit 0 first -> Table
       results.py    matching.py        checks.py         table.py

Start at `table.py`, which runs the steps. `loading/designed.py` passes its table on.
"""
