"""From records to Counts: groups, the register and the apparatus. Start at `tally.py`."""
