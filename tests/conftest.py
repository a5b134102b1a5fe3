import json

import pytest
from hypothesis import settings
from projects import ROOT

from qtpipe.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def laboratory_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public laboratory data is not in ../shared/data")
    return folder


@pytest.fixture
def inputs(monkeypatch):
    """Work in the folder of small, simulated files of each kind that laboratories have."""
    monkeypatch.chdir(ROOT / "tests" / "data" / "inputs")


@pytest.fixture
def cli(capsys):
    """Run the command, and return its status, standard output and standard error."""

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def cli_json(cli):
    def run(*words):
        status, out, err = cli(*words, "--json")
        assert status == 0, err
        return json.loads(out)

    return run


@pytest.fixture
def write(tmp_path):
    def save(content, name="counts.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
