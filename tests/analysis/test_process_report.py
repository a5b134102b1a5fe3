import json

import gates
import numpy as np
import pytest
from chance import assert_covers, assert_width, holds
from numpy.testing import assert_allclose
from steps import ml_intervals

import qtpipe
from qtpipe.core.channels.forms import transfer_matrices
from qtpipe.study.stages.gates import draw_gate

GATE = gates.unitary(2)
KRAUS = gates.damped(GATE)


@pytest.fixture
def target(tmp_path):
    np.save(tmp_path / "gate.npy", GATE)
    return tmp_path / "gate.npy"


def test_the_command_its_keys_and_its_folder(cli, cli_json, write, target, tmp_path):
    path, out = write(gates.as_csv(gates.rows(KRAUS))), tmp_path / "out"
    report = cli_json("process", path, "--target", target, "--method", "all", "--out", out)
    assert (list(report["estimates"]), report["warnings"]) == (["LS", "PLS", "ML"], [])
    assert (report["model"], report["dimension"]) == ("trace preserving", 4)
    ml, truth = (
        report["estimates"]["ML"],
        np.vdot(gates.choi(KRAUS), gates.choi(GATE[None])).real / 16,
    )
    choi = gates.matrix(ml["choi"])
    assert_allclose(choi, gates.choi(KRAUS), atol=0.03)
    assert_allclose(gates.choi(gates.matrix(ml["kraus"])), choi, atol=1e-9)
    assert_allclose(ml["transfer"], gates.transfer(gates.matrix(ml["kraus"])), atol=1e-9)
    for entry in report["estimates"].values():
        assert entry["average_fidelity"] == pytest.approx((4 * entry["process_fidelity"] + 1) / 5)
        low, high = entry["intervals"]["process_fidelity"]
        assert high - 0.06 < low < truth < high
        assert entry["intervals"]["average_fidelity"] == pytest.approx(
            [(4 * x + 1) / 5 for x in (low, high)]
        )
        assert entry["stderr"]["average_fidelity"] == pytest.approx(
            0.8 * entry["stderr"]["process_fidelity"]
        )
        assert entry["intervals"].keys() == {
            "process_fidelity",
            "average_fidelity",
            "transfer",
            "unitarity",
        }
    assert "kraus" not in report["estimates"]["LS"]
    assert_allclose(np.load(out / "choi_ML.npy"), choi)
    assert_allclose(np.loadtxt(out / "transfer_ML.csv", delimiter=","), ml["transfer"])
    page = (out / "report.html").read_text("utf-8")
    assert (
        page.index('alt="The estimated channel"')
        < page.index("Process fidelity")
        < page.index("All results")
    )
    assert page.index("count as errors of the gate") < page.index("All results")
    status, text, _ = cli("process", path, "--target", out / "choi_ML.npy")
    assert (status, "Average gate" in text, "not unitary" in text) == (0, False, True)


def test_a_noisy_target_gets_no_interval():
    counts = qtpipe.simulate(KRAUS, qtpipe.process_design(qtpipe.pauli_design(2)), 10**5, seed=1)
    ml = qtpipe.analyse(counts, target=KRAUS, bootstrap=30)["estimates"]["ML"]
    assert ml["process_fidelity"] > 0.99
    assert ml["intervals"].keys() == {"transfer", "unitarity"}


def intervals_of(counts, runs, **options):
    """Those of the first data sets. The transfer matrix is without its fixed first row."""
    found = [
        ml_intervals(qtpipe.Counts(counts.design, table), seed=seed, **options)
        for seed, table in enumerate(counts.table[:runs])
    ]
    return np.array([x["fidelity"] for x in found]), np.array([x["transfer"][:, 1:] for x in found])


def entries_of(states):
    return transfer_matrices(states)[:, 1:]


@pytest.mark.parametrize(
    ("noise", "widths", "entry_widths"),
    [(0, (1.45, 2.15), (1.9, 2.35)), (0.03, (1.75, 2.6), (2.2, 2.7))],
)
def test_the_intervals_cover_a_gate_that_ml_underrates(noise, widths, entry_widths):
    state, ideal = (qtpipe.choi_matrix(GATE, noise=x) / 4 for x in (noise, 0))
    counts = qtpipe.simulate(state, qtpipe.process_design(qtpipe.pauli_design(2)), 100, 200, seed=1)
    fits, truth = qtpipe.estimate(counts, tolerance=0.1).rho, np.vdot(ideal, state).real
    fitted = np.einsum("ij,rji->r", ideal, fits).real
    assert fitted.mean() < truth - 0.01
    fidelity, transfer = intervals_of(counts, 30, target=GATE, bootstrap=60)
    assert_covers(fidelity, truth, at_least=0.9)
    assert_width(fidelity, fitted, *widths)
    assert np.ptp(fidelity, axis=1).mean() < 0.12
    assert holds(transfer, entries_of(state[None])).mean() >= 0.94
    assert_width(transfer, entries_of(fits), *entry_widths)
    # The entries' intervals must be far narrower than those of linear inversion.
    assert_width(transfer, entries_of(qtpipe.estimate(counts, "LS").rho), 0, 0.6)


def test_each_entry_covers_when_the_noise_is_too_weak_to_resolve():
    """Dephasing leaves some entries at exactly 1, but ML shrinks those too."""
    ideal, state = draw_gate({"gate": "clifford", "noise": "dephased", "strength": 0.002}, 2, 0)
    counts = qtpipe.simulate(state, qtpipe.process_design(qtpipe.pauli_design(2)), 1000, 48, seed=1)
    _, transfer = intervals_of(counts, 48, target=4 * ideal, bootstrap=90)
    truth = entries_of(state[None])
    assert_covers(transfer, truth, at_least=41 / 48)
    assert holds(transfer, truth).mean() >= 0.94
    assert_width(transfer, entries_of(qtpipe.estimate(counts).rho), 1.45, 2.15)
    assert np.ptp(transfer, axis=1).mean() < 0.02  # LS's intervals are about 0.08 wide
    first = qtpipe.Counts(counts.design, counts.table[0])
    ends = qtpipe.analyse(first, bootstrap=30)["estimates"]["ML"]["intervals"]["transfer"]
    assert_allclose(np.array(ends)[:, 0], np.eye(16)[[0, 0]], atol=1e-10)


def test_an_incomplete_design_prints_no_false_interval(cli, cli_json, write):
    """The inputs 0 and 1 cannot tell a phase flip from doing nothing."""
    path = write(gates.as_csv(gates.rows(np.diag([1, -1])[None], "01")))
    report = cli_json("process", path, "--target", "identity")
    ml = report["estimates"]["ML"]
    assert ml["intervals"]["process_fidelity"] == pytest.approx([0, 1], abs=0.01)
    assert "transfer" not in ml["intervals"]
    assert {"choi", "transfer", "unitarity", "diamond_distance"} <= set(ml["undetermined"])
    assert "what becomes of the inputs X, Y" in report["warnings"][0]
    assert "ls_fidelity" not in report
    assert "not determined" in cli("process", path, "--target", "identity", "--bootstrap", 0)[1]


def test_faults_of_convention_are_named(cli_json, write, target, monkeypatch):
    # The diamond distance to a wrong target converges slowly, and no warning depends on it.
    monkeypatch.setattr("qtpipe.core.channels.quantities._MOST_ROUNDS", 50)

    def warnings(rows, *words):
        found = cli_json("process", write(gates.as_csv(rows)), "--bootstrap", 0, *words)["warnings"]
        return " ".join(found)

    rows = gates.rows(KRAUS)
    assert "Reversing the bit order (--bit-order little)" in warnings(
        (x, s, o[::-1], n) for x, s, o, n in rows
    )
    assert "The other sign of Y in the inputs" in warnings(
        (x.replace("i", "j"), *rest) for x, *rest in rows
    )
    mirrored = ((x[::-1], s[::-1], o[::-1], n) for x, s, o, n in rows)
    assert "its qubits in reverse order" in warnings(mirrored, "--target", target)
    assert "transposed" in warnings(gates.rows(GATE.T[None]), "--target", target)
    z = np.diag([1, -1, -1, 1])
    for wrong in (z @ GATE @ z, GATE @ z, z @ GATE):
        assert "other --pulse-sense" in warnings(gates.rows(wrong[None]), "--target", target)


def test_a_lossy_target_in_another_form_is_noticed():
    analysers = qtpipe.projector_design([gates.ket(x) for x in "01+-ij"])
    design = qtpipe.process_design(analysers, lossy=True)
    counts = qtpipe.simulate(gates.unitary(1) @ np.diag([1, 0.7]), design, 10**5, seed=1)
    ml = qtpipe.analyse(counts, bootstrap=0)["estimates"]["ML"]
    assert qtpipe.analyse(counts, target=gates.matrix(ml["choi"]), bootstrap=0)["warnings"] == []
    (warning,) = qtpipe.analyse(counts, target=gates.matrix(ml["chi"]), bootstrap=0)["warnings"]
    assert "were a chi matrix" in warning
    idle = qtpipe.simulate("identity", design, 10**5, seed=1)
    assert "transfer matrix" in qtpipe.analyse(idle, target=np.eye(4), bootstrap=0)["warnings"][0]


def test_the_report_says_which_model_was_used(cli, cli_json, write):
    lossy = np.diag([1, 1, 1, -0.7]) @ np.kron(np.diag([1, 0.8]), np.eye(2))
    path = write(gates.as_csv(gates.photon_rows(lossy[None]), "input,projector,count"))
    words = ["process", path, "--target", "cz", "--bootstrap", 30]
    strict, free = cli_json(*words), cli_json(*words, "--lossy")
    assert "a map that loses photons (--lossy) fixes the fit" in strict["warnings"][0].lower()
    assert (strict["model"], free["model"], free["warnings"]) == ("trace preserving", "lossy", [])
    ml, weights = free["estimates"]["ML"], np.diag(lossy) ** 2
    low, high = ml["intervals"]["process_fidelity"]
    assert low < np.abs(lossy).sum() ** 2 / (4 * weights.sum()) < high
    assert ml["transmission"] == pytest.approx([weights.min(), 1] / weights.mean(), abs=0.05)
    assert "may lose photons" in cli(*words, "--lossy")[1]


def test_a_series_of_gates(cli, write, tmp_path):
    turns = {"x": [[0, 1], [1, 0]], "s": [[1, 0], [0, 1j]]}
    rows = [(name, *row) for name, gate in turns.items() for row in gates.rows(np.array([gate]))]
    path = write(gates.as_csv(rows, "gate,prepared,setting,outcome,count"))
    status, text, _ = cli(
        "process", path, "--by", "gate", "--target", "{gate}", "--out", tmp_path / "o"
    )
    assert (status, "Average gate fidelity" in text) == (0, True)
    series = json.loads((tmp_path / "o/report.json").read_text())["datasets"]
    assert [x["estimates"]["ML"]["process_fidelity"] > 0.99 for x in series] == [True, True]
    assert "process_fidelity_low" in (tmp_path / "o/summary.csv").read_text()
    assert "Process estimates" in (tmp_path / "o/report.html").read_text("utf-8")


def test_plots_and_notebooks():
    counts = qtpipe.simulate(KRAUS, qtpipe.process_design(qtpipe.pauli_design(2)), 500, seed=1)
    fit, report = qtpipe.estimate(counts), qtpipe.analyse(counts, bootstrap=0)
    drawn = [x.images[0].get_array() for x in qtpipe.plot(fit, target=GATE).axes[:2]]
    assert_allclose(drawn, [gates.transfer(KRAUS), gates.transfer(GATE[None])], atol=0.06)
    difference = qtpipe.plot(report, "deviation", target=GATE).axes[0].images[0].get_array()
    assert_allclose(difference, drawn[0] - drawn[1], atol=1e-12)
    assert "<img" in fit._repr_html_()
    assert "Unitarity" in report._repr_html_()
