"""The figures of a study, and its explorer. They draw tables that the stages have computed.

Start at `risks.py`, which is a typical one.
"""
