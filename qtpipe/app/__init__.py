"""The estimation app. It only calls the public interface and shows the result.

Start at `recipe.py`, which turns the form into those calls.
"""
