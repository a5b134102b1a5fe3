"""Real schedulers that live as long as the tests, in a network namespace with loopback alone.

They need Debian's iproute2, slurm-wlm, munge, gridengine-master, gridengine-exec and
gridengine-client.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from grid_engine import running_grid_engine
from slurm import running_slurm


@pytest.fixture(scope="session")
def loopback():
    for name in ("ip", "slurmctld", "slurmd", "munged", "sge_qmaster", "sge_execd", "qconf"):
        assert shutil.which(name), f"{name} not found: install the packages named in {__file__}"
    links = subprocess.check_output(["ip", "-o", "addr"], text=True).splitlines()
    assert all(" lo " in link for link in links), "run this through `make test-cluster`"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # getaddrinfo gives no IPv4 answer while 127.0.0.1 is the only address there is.
    subprocess.run(["ip", "addr", "add", "127.0.0.2/8", "dev", "lo"], check=True)


def environment_of(scheduler):
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield from scheduler(Path(name))


@pytest.fixture(scope="session")
def slurm(loopback):
    yield from environment_of(running_slurm)


@pytest.fixture(scope="session")
def grid_engine(loopback):
    yield from environment_of(running_grid_engine)
