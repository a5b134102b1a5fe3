import pytest


@pytest.fixture
def own_imports(monkeypatch):
    """Loading a plug-in changes these for the rest of its job."""
    monkeypatch.syspath_prepend("")
    monkeypatch.setattr("sys.dont_write_bytecode", False)
