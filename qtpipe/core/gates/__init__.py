"""A gate that was repeated, fitted together with its preparation and readout.

Start at `model.py`. `fit.py` maximises its likelihood, and `gauge.py` deals with what no counts can
tell. States, effects and the gate are all real arrays here, in the basis of Pauli strings.
"""
