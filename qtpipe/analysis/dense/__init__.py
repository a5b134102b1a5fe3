"""The analysis that states and channels share: a dense matrix, fitted to a table of counts.

Start at `plan.py`, whose `work` takes the steps in order. A subject need not use this folder.
"""
