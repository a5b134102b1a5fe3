"""Corrections and other bases, from files, against closed forms, CVXPY and the Kwiat package."""

import json
from itertools import product

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from projects import ON_WINDOWS
from reference import matrix_of
from scipy.linalg import expm

import qtpipe
from qtpipe import InputError, analyse, named_state, random_state, read_counts

pytestmark = pytest.mark.usefixtures("inputs")
RHO = random_state(2, 2, 1, noise=0.1)
KETS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, -1j], "L": [1, 1j]}
KETS = {name: np.array(ket) / np.linalg.norm(ket) for name, ket in KETS.items()}
OTHER = dict(zip("HVDARL", "VHADLR", strict=True))


def state(source, method="ML", **keys):
    return qtpipe.estimate(read_counts(source, **keys), method, tolerance=1e-7).rho


def projector(name):
    return np.outer(KETS[name], KETS[name].conj())


def photons(rho, rate, leak=0.0, second=(1, 1), window=0.0, dark=0.0, seed=1):
    """A table of 36 projectors, and each row's effect and background, from the definitions."""
    rng, rows, effects, floors = np.random.default_rng(seed), [], [], []
    for names in product("HVDARL", repeat=2):
        time, singles = rng.choice([1.0, 2.0]), rng.integers(10**5, 2 * 10**5, 2)
        gain = np.prod([x for name, x in zip(names, second, strict=True) if name in "VAL"])
        parts = [(1 - leak) * projector(x) + leak * projector(OTHER[x]) for x in names]
        effects.append(gain * time * np.kron(*parts))
        floors.append(singles.prod() * window * 1e-9 / time + dark * time)
        mean = rate * np.vdot(effects[-1], rho).real + floors[-1]
        rows.append(("".join(names), rng.poisson(mean), time, *singles))
    frame = pd.DataFrame(
        rows, columns=["projector", "coincidences", "time", "singles1", "singles2"]
    )
    return frame, np.array(effects), np.array(floors)


def test_all_photon_corrections_give_the_poisson_maximum(cli_json, tmp_path):
    frame, effects, floors = photons(RHO, 2000, 0.04, (0.8, 0.6), window=20, dark=30)
    scaled = cp.Variable((4, 4), hermitian=True)
    means = cp.real(effects.conj().reshape(36, 16) @ cp.vec(scaled, order="C")) + floors / 2000
    goal = frame["coincidences"].to_numpy() / 2000 @ cp.log(means) - cp.sum(means)
    cp.Problem(cp.Maximize(goal), [scaled >> 0]).solve("CLARABEL")
    frame.to_csv(tmp_path / "photons.csv", index=False)
    options = [
        "--window=20",
        "--dark-counts=30",
        "--efficiency=1,0.8;1,0.6",
        "--crosstalk=.96,.04;.04,.96",
    ]
    report = cli_json("estimate", tmp_path / "photons.csv", *options, "--tolerance", 1e-6)
    assert_allclose(
        matrix_of(report["estimates"]["ML"]), scaled.value / np.trace(scaled.value), atol=1e-4
    )
    assert (report["total_counts"], report["warnings"]) == (frame["coincidences"].sum(), [])


def test_efficiencies_are_fitted_where_the_counts_identify_them():
    frame, *_ = photons(RHO, 10**6, second=(0.8, 0.6))
    frame = frame.drop(columns=["singles1", "singles2"])
    counts = read_counts(frame, efficiency="fit")
    assert_allclose(qtpipe.estimate(counts).rho, RHO, atol=5e-3)
    assert "0.60" in counts.account.notes[0]
    advice = '--efficiency "1,0.8' if ON_WINDOWS else "--efficiency '1,0.8"
    assert advice in analyse(read_counts(frame), bootstrap=0)["warnings"][0]
    with pytest.raises(InputError, match="do not tell the detectors' efficiencies"):
        read_counts("clean/photons_timed.csv", efficiency="fit")


def kwiat_json(rho, detectors):
    """Simulated counts in that package's JSON, with every correction that it has."""
    rng, crosstalk = np.random.default_rng(1), np.array([[0.95, 0.03], [0.05, 0.97]])
    gains = np.array([[1, 1, 1, 0.9], [1, 1, 0.7, 1], [1, 0.7, 1, 0.8], [0.9, 1, 0.8, 1]])
    data, singles = [], [200_000, 150_000, 120_000, 180_000]
    for names in product("HVDARL", repeat=2):
        ports = [int(name in "VAL") * (detectors - 1) for name in names]
        used = [ports[0] * 2, 1 + ports[1] * 2]
        parts = []
        for name, port in zip(names, ports, strict=True):
            row = crosstalk[port] / crosstalk[port].sum()
            parts.append(row[port] * projector(name) + row[1 - port] * projector(OTHER[name]))
        mean = 1e5 * gains[tuple(used)] * np.vdot(np.kron(*parts), rho).real
        mean += singles[used[0]] * singles[used[1]] * 50e-9
        counts = [singles[used[0]], singles[used[1]], int(rng.poisson(mean))]
        data.append(
            {"basis": list(names), "integration_time": 1, "counts": counts, "detectors_used": used}
        )
    return {
        "n_qubits": 2,
        "n_detectors_per_qubit": detectors,
        "n_measurements_per_qubit": 6,
        "coincidence_window": [50] if detectors == 1 else np.full((4, 4), 50).tolist(),
        "crosstalk": [crosstalk.tolist()] * 2,
        "measurement_states": {
            "H": [1, 0],
            "V": [0, 1],
            "D": [1, 1],
            "A": [1, -1],
            "R": [1, "-1j"],
            "L": [1, "1j"],
        },
        "data": data,
    } | ({"relative_efficiency": gains.tolist()} if detectors == 2 else {})


def by_the_kwiat_package(data, conf):
    package = pytest.importorskip("QuantumTomography", reason="needs the extra 'bench'")

    class Tomography(package.Tomography):
        def filter_data(self, *arguments):
            # Its accidentals come as a column, which NumPy 2.4 no longer takes for numbers.
            *first, accidentals, norms = super().filter_data(*arguments)
            self.model = [*first, accidentals.ravel(), norms]
            return self.model

    tomography = Tomography()
    tomography.import_conf(conf)
    tomography.import_data(data)
    return tomography.run_tomography()[0], tomography.model


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("detectors", [1, 2])
def test_simulated_counts_beside_the_kwiat_package(write, detectors):
    conf = write("do_accidental_correction = true", "conf.toml")
    path = write(json.dumps(kwiat_json(RHO, detectors)), "data.json")
    ours = state(path)
    assert_allclose(ours, RHO, atol=6e-3)
    assert_allclose(ours, by_the_kwiat_package(path, conf)[0], atol=2e-4)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["1_qubit", "bell_state", "2n_detector", "crosstalk_inefficiency"])
def test_its_examples_beside_the_kwiat_package(laboratory_data, name):
    path = laboratory_data / f"kwiat-json/{name}_example.json"
    theirs, model = by_the_kwiat_package(path, path.with_name("conf.toml"))
    counts, effects, _, accidentals, norms = model
    # The package fits a Gaussian approximation, so its model is fitted here with Poisson's law.
    counts, scaled = counts.real.ravel(), cp.Variable(theirs.shape, hermitian=True)
    rates = cp.hstack([cp.real(cp.trace(effect @ scaled)) for effect in effects])
    means = cp.multiply(norms.real, rates) + accidentals.real / counts.mean()
    likelihood = counts / counts.mean() @ cp.log(means) - cp.sum(means)
    cp.Problem(cp.Maximize(likelihood), [scaled >> 0]).solve(solver="CLARABEL")
    assert_allclose(state(path), scaled.value / np.trace(scaled.value), atol=5e-4)
    assert np.abs(state(path) - theirs).max() < 0.5 / np.sqrt(counts.sum())


def test_the_older_kwiat_format_with_its_conf_beside_it(write):
    tree, rows = kwiat_json(RHO, 2), []
    counts = {"".join(x["basis"]): x["counts"][-1] for x in tree["data"]}
    for a, b in product("HDR", repeat=2):
        fourfold = [counts[x + y] for x in (a, OTHER[a]) for y in (b, OTHER[b])]
        rows.append(
            [1, 200_000, 150_000, 120_000, 180_000, *fourfold, *KETS[a].tolist(), *KETS[b].tolist()]
        )
    conf = {"Window": [50] * 4, "Efficiency": [1, 0.9, 0.7, 0.8], "DoAccidentalCorrection": "yes"}
    conf["Crosstalk"] = np.kron(*tree["crosstalk"]).tolist()
    write("".join(f"conf[{key!r}] = {value!r}\n" for key, value in conf.items()), "run_conf.txt")
    toml = write("do_accidental_correction = true", "on.toml")
    assert_allclose(
        state(write(f"tomo_input = {rows}", "run_data.txt")), state(tree, conf=toml), atol=1e-6
    )


def exact_counts(gates, **labels):
    """A row for each pair of one-qubit gates before Z, from the exact probabilities."""
    rows = []
    for i, j in product(range(len(gates)), repeat=2):
        gate = np.kron(gates[i], gates[j])
        cells = {f"{name}{q}": x[k] for name, x in labels.items() for q, k in enumerate((i, j))}
        probabilities = np.diag(gate @ RHO @ gate.conj().T).real
        rows.append(cells | {f"{o:02b}": 1e6 * p for o, p in enumerate(probabilities)})
    return pd.DataFrame(rows)


def turn(axis, degrees):
    return expm(-0.5j * np.radians(degrees) * reference.PAULIS[axis])


def test_pulses_in_either_sense():
    gates = [np.eye(2), turn("X", 180), turn("X", 90), turn("Y", -90), turn("Y", 45)]
    frame = exact_counts(gates, basis=["I", "X180", "X90", "-Y90", "Y45"])
    assert_allclose(state(frame, "LS", pulse_sense="right"), RHO, atol=1e-9)
    assert np.abs(state(frame, "LS", pulse_sense="left") - RHO).max() > 0.1
    assert_allclose(
        state("statistics/prerotations.csv", pulse_sense="right"), named_state("+"), atol=1e-5
    )


def test_wave_plates_with_their_retardances_and_zeros():
    def plate(degrees, waves):
        return (
            turn("Y", 2 * degrees)
            @ np.diag([1, np.exp(2j * np.pi * waves)])
            @ turn("Y", -2 * degrees)
        )

    half, quarter = np.array([0, 22.5, 0, 10]), np.array([0, 45, 45, 70])
    gates = [plate(h, 0.48) @ plate(q, 0.26) for h, q in zip(half, quarter, strict=True)]
    columns = {"hwp": ["h0", "h1"], "qwp": ["q0", "q1"], "count": ["00", "01", "10", "11"]}
    keys = {
        "columns": columns,
        "retardance": {"hwp": 0.48, "qwp": [0.26, 0.26]},
        "plate_zero": {"hwp": 7},
    }
    assert_allclose(state(exact_counts(gates, h=half + 7, q=quarter), "LS", **keys), RHO, atol=1e-9)


def test_bloch_angles_and_named_gates():
    theta, phi = [0, 70, 100], [0, 20, 130]
    gates = [turn("Y", -t) @ turn("Z", -p) for t, p in zip(theta, phi, strict=True)]
    columns = {"theta": ["t0", "t1"], "phi": ["p0", "p1"], "count": ["00", "01", "10", "11"]}
    assert_allclose(
        state(exact_counts(gates, t=theta, p=phi), "LS", columns=columns), RHO, atol=1e-9
    )
    bases = {"a": "Z", "b": {"gate": gates[1]}, "c": {"theta": 100, "phi": 130}}
    assert_allclose(state(exact_counts(gates, basis="abc"), "LS", bases=bases), RHO, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "target", "fidelity"),
    [
        ("expectations.csv", "bell", 0.925),
        ("identity_settings.json", "bell", 0.925),
        ("shadow.npz", "ghz", 0.992),
    ],
)
def test_expectations_identities_and_shadows(cli_json, name, target, fidelity):
    report = cli_json("estimate", f"statistics/{name}", "--target", target)
    assert report["estimates"]["ML"]["fidelity"] == pytest.approx(fidelity, abs=1e-3)
    # One of these files was computed without noise.
    assert ["scatter far less" in x for x in report["warnings"]] == [True] * ("identity" in name)


def test_values_with_standard_errors_are_fitted_by_weighted_squares():
    values, errors = np.array([0.3, -0.2, 1.03]), np.array([0.05, 0.02, 0.03])
    counts = read_counts(
        pd.DataFrame({"pauli": list("XYZ"), "expectation": values, "stderr": errors})
    )
    vector = cp.Variable(3)
    cp.Problem(
        cp.Minimize(cp.sum_squares((vector - values) / errors)), [cp.norm(vector) <= 1]
    ).solve("CLARABEL")
    rho = qtpipe.estimate(counts, tolerance=1e-7).rho
    assert [np.vdot(reference.PAULIS[x], rho).real for x in "XYZ"] == pytest.approx(
        vector.value, abs=1e-4
    )
    (found,) = analyse(counts, observables=["Z"], bootstrap=0)["observables"]
    assert (found["value"], found["stderr"]) == pytest.approx((1.03, 0.03), rel=1e-3)


def test_a_setting_with_identities_may_list_only_its_measured_bits():
    short = read_counts({"IZX": {"01": 5, "10": 2}, "ZII": {"1": 7}})
    full = read_counts({"IZX": {"001": 2, "101": 3, "110": 2}, "ZII": {"100": 4, "111": 3}})
    assert np.array_equal(short.table, full.table)
    assert short.table[0].tolist() == [0, 5, 2, 0, 0, 0, 0, 0]


def test_a_superconducting_devices_expectation_values(laboratory_data, cli_json):
    report = cli_json(
        "estimate", laboratory_data / "rigetti-2q/bell-state-tomography.csv", "--target", "bell"
    )
    found = report["ls_fidelity"]["value"], report["estimates"]["ML"]["fidelity"]
    assert found == pytest.approx((0.9935, 0.9878), abs=1e-4)
    # The file's own errors of XX, YY and ZZ include the calibration's noise.
    published = np.linalg.norm([0.004855, 0.005278, 0.004997]) / 4
    assert report["ls_fidelity"]["stderr"] == pytest.approx(published, rel=0.1)
