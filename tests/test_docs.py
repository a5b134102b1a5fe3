"""The examples in the docs run, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from copy import deepcopy

import nbformat
import pytest
import yaml
from nbclient import NotebookClient
from projects import DEFAULTS, ROOT
from snakemake.utils import update_config

import qtpipe
from qtpipe.data.readers.layout.text import make_layout
from qtpipe.study.planning.config import load_config

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, cli, write, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, "python"):
        exec(code, {})
    for text in blocks(page, "yaml"):
        merged = deepcopy(DEFAULTS)
        update_config(merged, yaml.safe_load(text))
        load_config(merged)
    for text in blocks(page, "yaml layout"):
        assert make_layout(write(text)).given()
    for text in blocks(page, "csv") + blocks(page, "json"):
        assert qtpipe.read_counts(write(text)).table.sum() > 0
    for text in blocks(page, "csv process"):
        assert qtpipe.read_counts(write(text), process=True).design.unmeasured is None
    commands = r"(qtpipe (?:estimate|process|mode|plan|design|compare) .*|python examples/run_.*)"
    for line in re.findall(commands, "".join(blocks(page, "sh"))):
        program, *words = shlex.split(line, comments=True)
        if program == "python":
            subprocess.run([sys.executable, *words], check=True)
        else:
            assert cli(*words)[::2] == (0, ""), line
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


@pytest.mark.filterwarnings("ignore:Proactor event loop")  # from Jupyter, on Windows
def test_the_notebook_makes_its_figures(tmp_path):
    notebook = nbformat.read(ROOT / "examples/paper_figure.ipynb", 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    low, high = map(float, re.search(r"95% interval \[([\d.]+), ([\d.]+)", str(outputs)).groups())
    assert low < 0.94 < high < low + 0.03
    assert len(list(tmp_path.glob("*.pdf"))) == 2


def test_the_reference_has_every_public_name():
    listed = re.findall(r"\.\. auto\w+:: (?:qtpipe\.)?(\w+)", (ROOT / "docs/api.rst").read_text())
    assert sorted(listed) == qtpipe.__all__
