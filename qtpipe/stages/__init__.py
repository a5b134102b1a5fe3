"""The work that the jobs of a study do, and how a job is started."""
