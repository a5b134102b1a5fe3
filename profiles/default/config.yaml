# Snakemake applies this to every run. The default scheduler solves an integer program for each
# round of jobs, which would cost more than the jobs do.
scheduler: greedy
# qtpipe's own records tell whether parameters, inputs or code have changed. Snakemake's may be
# those of other results, if a folder was copied.
rerun-triggers: [mtime, software-env]
# What a killed run left unfinished is redone, and a cluster job that is still running is rejoined.
# rerun-incomplete would submit that job a second time.
ignore-incomplete: true
show-failed-logs: true
# qtpipe's records hold checksums already.
max-checksum-file-size: 0
