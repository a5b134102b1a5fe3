import os
import shutil
import subprocess
import sys
import threading

import h5py
import pytest
from projects import DATA

import qtpipe
from qtpipe.data.storage import hdf5

STORED = DATA / "format_1"


def test_a_worker_remembers_a_file_by_its_bytes_and_hands_out_copies(tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5, "_REMEMBERING", threading.Event())
    hdf5.remember_files()
    path = str(tmp_path / "a.h5")
    for value in (1.0, 2.0):
        hdf5.write(path, "losses", {"x": [value], "flag": True, "none": []}, {"seed": 1})
        os.utime(path, (0, 0))
        hdf5.read(path, "losses")["x"][0] = -1
        found = {name: x.tolist() for name, x in hdf5.read(path, "losses").arrays.items()}
        assert found == {"x": [value], "flag": True, "none": []}
    assert hdf5._small_file.cache_info().hits >= 2
    with pytest.raises(qtpipe.InputError, match="holds 'losses', not state"):
        hdf5.read(path, "state")


def test_a_newer_format_or_a_link_is_refused(tmp_path):
    path = shutil.copy(STORED / "counts.h5", tmp_path)
    with h5py.File(path, "a") as file:
        file["extra"] = h5py.ExternalLink(str(STORED / "state.h5"), "rho")
    with pytest.raises(qtpipe.InputError, match="not an array stored in the file itself"):
        qtpipe.read_counts(path)
    with h5py.File(path, "a") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(qtpipe.InputError, match="counts.h5: .*version 2.*upgrade qtpipe"):
        qtpipe.read_counts(path)


@pytest.mark.parametrize("way", ["external", "virtual", "soft", "group"])
def test_only_arrays_in_the_file_itself_are_read(tmp_path, way):
    path = shutil.copy(STORED / "state.h5", tmp_path)
    with h5py.File(path, "a") as file:
        if way == "external":
            file.create_dataset("extra", (4,), "u1", external=[(str(STORED / "counts.h5"), 0, 4)])
        elif way == "virtual":
            layout = h5py.VirtualLayout(file["rho"].shape, complex)
            layout[...] = h5py.VirtualSource(STORED / "state.h5", "rho", layout.shape)
            file.create_virtual_dataset("extra", layout)
        else:
            file["extra"] = h5py.SoftLink("rho") if way == "soft" else file.create_group("other")
    with pytest.raises(qtpipe.InputError, match="not an array stored in the file itself"):
        qtpipe.read_state(path)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_file_system_without_locks(tmp_path):
    source = "#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }"
    (tmp_path / "flock.c").write_text(source)
    subprocess.run(
        ["cc", "-shared", "-fPIC", "flock.c", "-o", "flock.so"], cwd=tmp_path, check=True
    )
    code = "from qtpipe.data.storage import hdf5; "
    code += "hdf5.write('a.h5', 'state', {'rho': 7}, {'seed': 1}); "
    code += "print(hdf5.read('a.h5', 'state')['rho'])"
    environment = os.environ | {"LD_PRELOAD": str(tmp_path / "flock.so")}
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
        == b"7\n"
    )
