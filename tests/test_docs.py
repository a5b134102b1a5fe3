"""The examples in the docs run, and their links lead somewhere."""

import re
import shlex
import shutil
from copy import deepcopy

import pytest
import yaml
from projects import DEFAULTS, ROOT
from snakemake.utils import update_config

import qtpipe
from qtpipe.readers.layout.text import make_layout
from qtpipe.study.config import load_config

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text())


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
    for line in re.findall(r"qtpipe ((?:estimate|process|plan) .*)", "".join(blocks(page, "sh"))):
        status, _, err = cli(*shlex.split(line, comments=True))
        assert (status, err) == (0, ""), line
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link
