"""From a user's file to Counts, with nothing in the file or the options dropped unseen.

    bytes -> Table -> Layout -> Records -> Counts
      containers/  detect/   apply/   assemble/

`packages/` stands in for detection where another package defines the format. Start reading at
`assemble/datasets.py`, which runs the stages in order, and at `ledger.py`, which they all write to.
"""
