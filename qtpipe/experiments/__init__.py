"""Designing an experiment: from a question to its circuits and their manifest.

    options -> DesignRequest -> settings and shots -> Manifest -> files
       request.py   settings.py, precision/   schedule.py   qasm.py, bench_table.py

Start at `entry.py`. `data/readers/designed/` is the way back.
"""
