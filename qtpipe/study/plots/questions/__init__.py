"""The page of findings, and for each open question a figure. Start at `findings.py`."""
