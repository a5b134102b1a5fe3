"""Shots for a precision. benchmarks/designs.py measures more states, with more data sets."""

import devices
import numpy as np
import pytest

import qtpipe
from qtpipe import design_experiment, named_state


def half_widths(experiment, runs, **device):
    every = (devices.run(experiment.manifest, seed=100 + x, **device) for x in range(runs))
    reports = (qtpipe.analyse(qtpipe.read_counts(x, manifest=experiment), "none") for x in every)
    return np.array([np.ptp(x["unbiased_fidelity"]["interval"]) / 2 for x in reports])


def shots_of(experiment, kind=None):
    circuits = experiment.manifest["circuits"]
    return {x.get("setting", x["name"]): x["shots"] for x in circuits if kind in (None, x["kind"])}


@pytest.mark.parametrize(("name", "flips"), [("w", (0.02, 0.05)), ("ghz", (0, 0))])
def test_the_interval_is_as_promised(name, flips):
    readout = "{},{}".format(*flips)
    experiment = design_experiment(3, target=name, precision=0.015, noise=0.1, readout=readout)
    found = half_widths(experiment, 5, state=named_state(name, 3, noise=0.1), flips=flips)
    assert experiment.manifest["precision"] == 0.015
    assert np.abs(found / 0.015 - 1).max() < 0.2
    assert bool(shots_of(experiment, "calibration")) == any(flips)


def test_one_qubit_needs_the_shots_of_a_binomial():
    experiment = design_experiment(1, target="+", precision=0.005, noise=0.2, readout=0)
    assert shots_of(experiment, "tomography") == {
        "X": pytest.approx(0.09 * (1.96 / 0.005) ** 2, rel=0.05)
    }


def test_a_ghz_state_of_six_qubits_needs_under_a_fifth_of_the_uniform_shots():
    experiment = design_experiment(6, target="ghz", precision=0.01, readout=0)
    state, total = named_state("ghz", 6, noise=0.05), sum(shots_of(experiment).values())
    uniform = qtpipe.simulate(state, qtpipe.pauli_design(6), -(-5 * total // 729), seed=1)
    report = qtpipe.analyse(uniform, "none", target="ghz")
    assert len(shots_of(experiment, "tomography")) == 33
    assert np.ptp(report["unbiased_fidelity"]["interval"]) / 2 > 0.01
    assert half_widths(experiment, 2, state=state).mean() == pytest.approx(0.01, rel=0.2)


def test_a_pilot_stands_for_the_guess():
    state = 0.8 * named_state("bell") + 0.2 * named_state("01")
    small = design_experiment(2, shots=300)
    pilot = devices.run(small.manifest, state, flips=(0.05, 0.05))
    experiment = design_experiment(2, target="bell", precision=0.01, pilot=pilot, manifest=small)
    assert (
        np.abs(half_widths(experiment, 4, state=state, flips=(0.05, 0.05)) / 0.01 - 1).max() < 0.2
    )


@pytest.mark.parametrize("repeats", [[1], None])
def test_a_gate_gets_its_precision(repeats):
    experiment = design_experiment(1, target="h", precision=0.002, noise=0.02, repeats=repeats)
    gate, paulis = (
        np.array([[1, 1], [1, -1]]) / 2**0.5,
        [[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]],
    )
    kraus = [0.985**0.5 * gate, *(0.005**0.5 * np.array(paulis) @ gate)]
    found = half_widths(experiment, 4, kraus=kraus, flips=(0.01, 0.01))
    assert found.mean() == pytest.approx(0.002, rel=0.2)


def test_a_loose_request_is_promised_what_the_fewest_shots_give():
    experiment = design_experiment(4, target="ghz", precision=0.25, readout=0)
    assert {*shots_of(experiment, "tomography").values()} == {5}
    assert experiment.manifest["precision"] < 0.2
