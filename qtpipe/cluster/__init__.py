"""The adapter between Snakemake and a batch scheduler."""
