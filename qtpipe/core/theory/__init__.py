"""The paper's predictions. docs/theory.md gives the formulas and where they hold.

Notation: d is the dimension, r the rank and N the total number of samples. Start at
`asymptotics.py`. `shot_planner.py` makes the predictions into the answer of `qtpipe plan`.
"""
