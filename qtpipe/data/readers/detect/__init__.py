"""Finding the table in a source, and proposing its layout or asking. Start at `sources.py`."""
