"""Files that qtpipe writes and reads back.

Start at `hdf5.py`.
"""
