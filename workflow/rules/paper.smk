# What a paper needs beside its figures.
PAPER_FILES = []
