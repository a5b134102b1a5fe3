"""`qtpipe process FILE...`, which is `qtpipe estimate` with the layout's key `process` set."""

from argparse import ArgumentParser

from qtpipe.cli import estimate

run = estimate.run


def add_arguments(parser: ArgumentParser) -> None:
    estimate.add_arguments(parser, "process")
    parser.set_defaults(process=True)
