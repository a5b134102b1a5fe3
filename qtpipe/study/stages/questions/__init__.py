"""The open questions. Each has a module of its own name, with `tables` and `findings`.

Start at `optimality.py`. The others are shared. docs/questions.md says how to add a question.
"""
