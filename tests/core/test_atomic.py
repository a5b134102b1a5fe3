import subprocess
import sys

import numpy as np
import pytest

from qtpipe.core.basics.atomic import replacing, write_text
from qtpipe.data.storage import hdf5

WRITE = "import os; from qtpipe.core.basics.atomic import *; "


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "state.h5"
    hdf5.write(path, "state", {"rho": np.eye(2)}, {"seed": 1})
    with pytest.raises(TypeError):
        hdf5.write(path, "state", {"rho": np.ones(2), "bad": object()}, {"seed": 1})
    assert hdf5.read(path, "state")["rho"].shape == (2, 2)
    assert list(tmp_path.iterdir()) == [path]


def test_two_writers_of_one_file_both_succeed(tmp_path):
    path = tmp_path / "a.txt"
    with replacing(path) as first:
        first.write_text("first")
        subprocess.run(
            [sys.executable, "-c", f"{WRITE}write_text({str(path)!r}, 'second')"], check=True
        )
    assert (path.read_text(), list(tmp_path.iterdir())) == ("first", [path])


def test_what_a_killed_writer_left_is_cleared(tmp_path):
    path = tmp_path / "a.txt"
    dying = f"{WRITE}\nwith replacing({str(path)!r}) as x: x.touch(); os._exit(0)"
    subprocess.run([sys.executable, "-c", dying], check=True)
    assert len(list(tmp_path.iterdir())) == 1
    write_text(path, "whole")
    assert list(tmp_path.iterdir()) == [path]
