"""The plan of a study: its config, its files, and what each job is told."""
