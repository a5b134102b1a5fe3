"""The estimation app. It computes only through the public interface, and shows the calls it made.

Start at `recipe.py`, which turns the form into those calls.
"""
