"""The stages that turn a user's file into counts, with nothing dropped unseen.

    bytes -> Table -> Layout -> Records -> Counts or Shots
      containers/  detect/   apply/   assemble/

`packages/` stands in for detection where another package defines the format. A bosonic mode
shares only the containers, and has the rest in `modes/`. `loading/` runs the stages in order.
Start at `ledger.py`, which they all write to.
"""
