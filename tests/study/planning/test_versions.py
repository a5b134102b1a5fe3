import json
import os
import sys
from importlib.metadata import version
from pathlib import Path

import yaml
from projects import unix_only

from qtpipe.data.storage.provenance import read_provenance
from qtpipe.data.storage.software import note_software, read_software
from qtpipe.study.planning.versions import write_versions


def test_the_versions_are_those_of_the_packages_own_metadata(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    software = read_software(note_software())
    for name in ("numpy", "scipy", "PyYAML", "snakemake-interface-common"):
        assert software["packages"][name.lower()] == version(name)
    assert sys.prefix not in json.dumps(software)


@unix_only
def test_old_results_keep_their_own_versions(tmp_path, monkeypatch):
    from qtpipe.study.jobs.runner import run_script

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["job"])
    monkeypatch.setenv("QTPIPE_SCRIPTS", os.fspath(tmp_path))
    monkeypatch.setenv("QTPIPE_ORIGIN", json.dumps({"rule": "write", "wildcards": {}}))
    Path("write.py").write_text("import sys, pathlib; pathlib.Path(sys.argv[2]).touch()")
    for name in ("new", "old", "older"):
        assert run_script(['{"script": "write"}', f"results/{name}.h5", "--"]) == 0
    Path("results/.provenance/software/then.json").write_text('{"qtpipe": "0.9"}')
    read_provenance("results/old.h5")._replace(software="then").write()
    read_provenance("results/older.h5")._replace(software="").write()
    write_versions()
    entries = yaml.safe_load(Path("results/versions.yaml").read_text())
    assert entries.pop("then") == {"files": {"write": 1}, "qtpipe": "0.9"}
    assert entries.pop("unknown") == {"files": {"write": 1}}
    (today,) = entries.values()
    assert today["files"] == {"write": 1}
    assert today["packages"]["numpy"] == version("numpy")
