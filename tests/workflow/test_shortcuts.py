"""What spares Snakemake its work is in effect, and changes nothing that a user asks for."""

import re

import pytest
from projects import Project

RISKS = "results/risks.csv"
SMALL = {"ranks": [1, 2], "estimators": ["LS", "PLS"]}


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("shortcuts"))
    launcher = project.folder / "qtpipe/study/jobs/launch.py"
    launcher.write_text(f"assert __name__ != '__main__', 'through a shell'\n{launcher.read_text()}")
    return project, project.run(RISKS, cores=1, **SMALL)


def test_jobs_skip_the_shell_and_run_cell_by_cell(first_run):
    ranks = re.findall(r"output: results/cells/n2_r(\d)", first_run[1])
    assert len(ranks) == 12
    assert ranks == sorted(ranks)


def test_current_jobs_are_hidden_only_from_a_plain_run(first_run):
    project = first_run[0]
    assert "draw_state" not in project.run(RISKS, "--dry-run", "--debug-dag", **SMALL)
    assert "draw_state" in project.run(RISKS, "--dag", **SMALL)
    forced = project.pending(RISKS, "--forcerun", "simulate_counts", **SMALL)
    assert {"cells/n2_r1_pauli_m20/estimates/LS.h5", "risks.csv"} < forced
    assert "states/n2_r1.h5" not in forced
