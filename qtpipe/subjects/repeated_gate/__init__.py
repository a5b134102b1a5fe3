"""A gate's own fidelity, from runs that repeat it, free of preparation and readout error.

Start at `plan.py`. The model and its fit are in `core/gates/`, and the budget in `analysis/gates/`.
"""
