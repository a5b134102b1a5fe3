import h5py
import pandas as pd
import pytest
from projects import Project

import qtpipe

SMALL = {"qubits": [2], "ranks": [1], "runs": 4}
ASKED = {
    "optimality": SMALL | {"states": ["random", "stabiliser"], "estimators": ["TLS", "scoring"]},
    "incomplete": SMALL | {"settings": [5], "total_shots": 1000, "estimators": ["filledPLS"]},
    "chains": None,
}


def test_the_page_and_its_tables_hold_the_librarys_numbers(tmp_path):
    project, folder = Project(tmp_path), tmp_path / "results/questions"
    project.run("questions", questions=ASKED)
    page = (folder / "findings.md").read_text()
    assert "prove nothing" in page
    assert page.count("![") == len(list(folder.glob("*.png"))) == 2

    cell = "n2_s-random-r1_pauli_m1000"
    counts = qtpipe.read_counts(folder / f"optimality/cells/{cell}/counts.h5")
    with h5py.File(folder / "optimality/states/n2_s-random-r1.h5") as file:
        states = file["rho"][:]
    risk = qtpipe.loss("frobenius", qtpipe.estimate(counts).rho, states).mean()
    bound = sum(qtpipe.theory.fisher_risk(rho, counts.design, 1000) for rho in states) / 4
    rows = pd.read_csv(folder / "optimality_risks.csv").set_index(["state", "estimator"])
    assert rows.loc[("random", "ML"), "over_bound"] == pytest.approx(risk / bound, rel=1e-3)
    assert rows.loc[("stabiliser", "ML"), "bound_at"] == "a nearby state"

    more = ASKED | {"incomplete": ASKED["incomplete"] | {"settings": [5, 7]}}
    new = [path for path in project.pending("questions", questions=more) if path.endswith(".h5")]
    assert new
    assert all("pauli7" in path for path in new)
    assert "about 16 jobs" in project.run("questions", questions=ASKED, max_jobs=15, fails=True)


def test_a_chain_is_scored_beside_ml_and_beyond_it(tmp_path):
    project, folder = Project(tmp_path), tmp_path / "results/questions"
    sizes = {"qubits": [3, 11], "total_shots": [200], "compared_at": 4000, "runs": 2}
    asked = {"optimality": None, "incomplete": None, "chains": sizes | {"estimators": ["ML"]}}
    project.run("questions", questions=asked)
    risks = pd.read_csv(folder / "chains_risks.csv").set_index(
        ["qubits", "total_shots", "estimator"]
    )
    assert sorted(risks.index) == [
        (3, 200, "chain"),
        (3, 4000, "ML"),
        (3, 4000, "chain"),
        (11, 200, "chain"),
        (11, 4000, "chain"),
    ]
    assert 0.3 < risks.loc[(3, 4000, "chain"), "over_ml"] < 2
    assert risks.loc[(11, 4000, "chain"), "mean"] < risks.loc[(11, 200, "chain"), "mean"] / 3
    summary = pd.read_csv(folder / "chains_summary.csv").set_index("qubits")
    assert 200 < summary.loc[3, "shots"] < 4000
    assert "The chain's risk over ML's is" in (folder / "findings.md").read_text()
    assert (folder / "chains.png").exists()
