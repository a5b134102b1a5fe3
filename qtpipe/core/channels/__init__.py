"""Quantum channels: naming, checking, describing and comparing them.

Start at `forms.py`. Inside the package a channel is its Choi state J / d, which has trace one, so
that the code for density matrices serves it too. Users give and get J itself.
"""
