"""The parts of the config's schema, each of which can be checked on its own.

Start at `base.py`. `../config.py` joins the sections, and checks that they fit together.
"""
