"""Users' copies of the generic profile call `python -m qtpipe.cluster.scheduler`, so that stays."""
