"""The look that all figures share: sizes, colours and fonts.

Start at `style.py`.
"""
