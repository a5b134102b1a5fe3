import json
import subprocess
import sys

import numpy as np
import pytest
from reference import matrix_of

from qtpipe.errors import InputError
from qtpipe.show.reports.folder import replace_files

pytestmark = pytest.mark.usefixtures("inputs")


def test_a_reused_folder_loses_our_stale_files_and_none_of_the_users(cli, tmp_path):
    def run(*words):
        return cli("estimate", *words, "--bootstrap", 0, "--out", tmp_path)

    assert run("clean/1q.csv", "--method", "LS,PLS")[0] == 0
    (tmp_path / "rho_mine.csv").write_text("mine")
    (tmp_path / "rho_PLS.csv").write_text("edited")
    assert run("misread/sweep.csv", "--by", "delay_us")[0] == 0
    assert run("clean/1q.csv")[0] == 0
    names = {path.name for path in tmp_path.glob("[rsd]*") if path.suffix != ".png"}
    assert names == {
        "report.html",
        "report.json",
        "rho_ML.csv",
        "rho_ML.npy",
        "rho_mine.csv",
        "rho_PLS.csv",
        "spectrum.pdf",
    }
    report = json.loads((tmp_path / "report.json").read_text())
    status, _, err = run("clean/2q.csv", "--method", "PLS")
    assert (status, (tmp_path / "rho_PLS.csv").read_text()) == (2, "edited")
    assert "would overwrite" in err
    assert np.array_equal(np.load(tmp_path / "rho_ML.npy"), matrix_of(report["estimates"]["ML"]))


KILLED = """
import os, sys
from pathlib import Path
from qtpipe.show.reports.folder import replace_files
from qtpipe.core.basics import atomic

move, moves = atomic._move, []

def dying(source, target, known_as):
    moves.extend([source] * (source != target))
    if len(moves) > int(sys.argv[2]):
        os._exit(9)
    move(source, target, known_as)

atomic._move = dying
replace_files(Path(sys.argv[1]), {"kept": b"2", "new": b"2"}, [])
"""


@pytest.mark.parametrize("renames", range(7))
def test_a_folder_can_be_used_again_wherever_its_writer_was_killed(tmp_path, renames):
    replace_files(tmp_path, {"kept": b"1", "dropped": b"1"}, [])
    (tmp_path / "mine").write_bytes(b"mine")
    command = [sys.executable, "-c", KILLED, tmp_path, str(renames)]
    assert subprocess.run(command, check=False).returncode == 9
    with pytest.raises(InputError, match="would overwrite"):
        replace_files(tmp_path, {"mine": b"3"}, [])
    replace_files(tmp_path, {"kept": b"3", "last": b"3"}, [])
    found = {x.name: x.read_bytes() for x in tmp_path.iterdir() if x.name != ".qtpipe-files.json"}
    assert found == {"kept": b"3", "last": b"3", "mine": b"mine"}
