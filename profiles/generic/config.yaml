# Set QTPIPE_SCHEDULER to pbs, sge, lsf or slurm, and QTPIPE_ACCOUNT and QTPIPE_QUEUE if needed.
executor: cluster-generic
cluster-generic-submit-cmd: python -m qtpipe.study.scheduler submit {threads} {resources.mem_mb} {resources.runtime}
cluster-generic-status-cmd: python -m qtpipe.study.scheduler status
jobs: 200
cores: 2  # of one submission, whose jobs then take turns
local-cores: 2
retries: 2
latency-wait: 60
max-status-checks-per-second: 5
