"""The `qtpipe` command: a module for each subcommand, with `add_arguments` and `run`.

Start at `main.py`. `estimate.py` serves the commands of all the subjects.
"""
