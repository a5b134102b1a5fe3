"""The layout: what each part of a file means. Detection makes one, and so can the user.

Start at `keys.py`.
"""
