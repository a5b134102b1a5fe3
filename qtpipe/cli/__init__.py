"""The `qtpipe` command: a module for each subcommand, with `add_arguments` and `run`.

Start at `main.py`.
"""
