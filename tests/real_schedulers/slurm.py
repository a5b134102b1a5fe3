"""A one-node SLURM."""

import os
import shutil
import socket
import subprocess
import time

import pytest

_CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MpiDefault=none
ReturnToService=2
MinJobAge=3600
KillWait=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=other Nodes=ALL Default=YES State=DOWN
PartitionName=work Nodes=ALL State=UP
"""


def running_slurm(folder):
    """Yields the environment in which SLURM's commands reach it."""
    host = socket.gethostname().split(".")[0]
    (folder / "slurm.conf").write_text(_CONFIG.format(folder=folder, host=host))
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o400)
    # The executor plugin drops SLURM_CONF before it calls srun.
    wrapper = f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {shutil.which("srun")} "$@"\n'
    (folder / "srun").write_text(wrapper)
    (folder / "srun").chmod(0o755)
    environment = os.environ | {"SLURM_CONF": f"{folder}/slurm.conf"}
    environment["PATH"] = f"{folder}{os.pathsep}{environment['PATH']}"
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
    commands = (
        ["munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files],
        ["slurmctld", "-D"],
        ["slurmd", "-D", "-N", host],
    )
    daemons, log = [], folder / "daemons.log"
    try:
        with log.open("w") as output:
            for command in commands:
                daemons.append(
                    subprocess.Popen(command, env=environment, stdout=output, stderr=output)
                )
                time.sleep(1)
        for _ in range(30):
            assert all(daemon.poll() is None for daemon in daemons), log.read_text()[-3000:]
            state = subprocess.run(
                ["sinfo", "-h", "-o", "%t"], env=environment, capture_output=True, check=False
            )
            if b"idle" in state.stdout:
                break
            time.sleep(1)
        else:
            pytest.fail(log.read_text()[-3000:])
        yield environment
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait(timeout=60)
