"""A one-node Grid Engine, in a cell of its own."""

import os
import re
import socket
import subprocess
import time
from pathlib import Path

SHARED, TOOLS, HOST = Path("/usr/share/gridengine"), Path("/usr/lib/gridengine"), "node"
PARALLEL = """\
pe_name smp
slots 8
user_lists NONE
xuser_lists NONE
start_proc_args NONE
stop_proc_args NONE
allocation_rule $pe_slots
control_slaves FALSE
job_is_first_task TRUE
urgency_slots min
accounting_summary FALSE
qsort_args NONE
"""


def changed(text, **values):
    for key, value in values.items():
        text, found = re.subn(rf"(?m)^{key}\s.*$", f"{key} {value}", text)
        assert found, key
    return text


def running_grid_engine(folder):
    """Yields the environment in which Grid Engine's commands reach it."""
    ports = {"SGE_QMASTER_PORT": "6444", "SGE_EXECD_PORT": "6445"}
    environment = os.environ | ports | {"SGE_ROOT": str(folder), "SGE_CELL": "test"}

    def run(*command):
        return subprocess.check_output(command, env=environment, text=True)

    def written(name, text):
        (folder / name).write_text(text)
        return folder / name

    # The host name and the mounts are the namespace's own.
    names = f"127.0.0.1 localhost {socket.gethostname()}\n127.0.0.2 {HOST}\n"
    run("mount", "--bind", written("hosts", names), "/etc/hosts")
    socket.sethostname(HOST)
    for name in ("test/common", "spool", "qmaster", "execd"):
        (folder / name).mkdir(parents=True)
    for name in ("bin", "lib", "util", "utilbin"):
        (folder / name).symlink_to(Path("/var/lib/gridengine", name))
    written("test/common/act_qmaster", f"{HOST}\n")
    written("test/common/host_aliases", f"{HOST} localhost\n")
    spools = {"spooling_params": folder / "spool", "qmaster_spool_dir": folder / "qmaster"}
    bootstrap = (SHARED / "default-bootstrap").read_text()
    written("test/common/bootstrap", changed(bootstrap, admin_user="none", **spools))
    settings = {"execd_spool_dir": folder / "execd", "min_uid": 0, "min_gid": 0}
    configuration = changed((SHARED / "default-configuration").read_text(), **settings)
    run(TOOLS / "spoolinit", "berkeleydb", "libspoolb", folder / "spool", "init")
    for kind, source in {
        "configuration": written("configuration", configuration),
        "complexes": SHARED / "util/resources/centry",
        "usersets": SHARED / "util/resources/usersets",
        "managers": "root",
    }.items():
        run(TOOLS / "spooldefaults", kind, source)

    daemons = []

    def start(name):
        log = (folder / f"{name}.log").open("w")
        in_front = environment | {"SGE_ND": "1"}
        daemons.append(subprocess.Popen([name], env=in_front, stdout=log, stderr=log))
        time.sleep(3)
        assert daemons[-1].poll() is None, Path(log.name).read_text()

    try:
        start("sge_qmaster")
        run("qconf", "-as", HOST)
        run("qconf", "-Ap", written("smp", PARALLEL))
        queue = {"qname": "work", "hostlist": HOST, "slots": 8, "pe_list": "smp"}
        queue = changed(run("qconf", "-sq"), load_thresholds="NONE", **queue)
        run("qconf", "-Aq", written("queue", queue))
        scheduling = changed(run("qconf", "-ssconf"), schedule_interval="0:0:1")
        run("qconf", "-Msconf", written("scheduling", scheduling))
        start("sge_execd")
        yield environment
    finally:
        for daemon in reversed(daemons):
            daemon.kill()
            daemon.wait()
