"""The compiled core against the NumPy path, which is its reference."""

import os
import shutil
import signal
import subprocess
import sys
import time

import gates
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from projects import unix_only

import qtpipe
from qtpipe.core.native import library
from qtpipe.core.solvers.descent import slack_at
from qtpipe.core.solvers.objectives import NegativeLogLikelihood, WeightedSquares, log_likelihood

HAS_CORE = library.core() is not None
needs_core = pytest.mark.skipif(not HAS_CORE, reason="the core is not built")
LEVELS = ["baseline", "avx2", "avx512"]


def using(level, work):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QTPIPE_CORE", level)
        return work()


def test_the_core_is_built_wherever_there_is_a_compiler():
    assert HAS_CORE or not shutil.which("c++") or os.environ.get("QTPIPE_CORE") == "numpy"


@needs_core
def test_the_core_finds_the_instructions_that_numpy_does():
    has = np._core._multiarray_umath.__cpu_features__.get
    avx2 = bool(has("AVX2") and has("FMA3"))
    avx512 = bool(avx2 and has("AVX512F") and has("AVX512VL"))
    assert library.core().qt_instruction_level() == avx2 + avx512


@st.composite
def stacks(draw, most_qubits):
    qubits, rng = draw(st.integers(1, most_qubits)), np.random.default_rng(draw(st.integers(0, 99)))
    names = reference.pauli_settings(qubits)
    if draw(st.booleans()):
        names = list(rng.permutation(names)[: max(1, len(names) // 2)])
    flips = rng.random((qubits, 2)) * 0.2
    readout = (
        np.array([[[1 - a, b], [a, 1 - b]] for a, b in flips]) if draw(st.booleans()) else None
    )
    design = qtpipe.pauli_design(qubits, names, readout=readout)
    if qubits <= 3 and draw(st.booleans()):
        design = qtpipe.random_design(qubits, 2**qubits + 3, rng)
    rho = draw(
        st.sampled_from([qtpipe.named_state("ghz", qubits), qtpipe.random_state(qubits, 2, 1)])
    )
    shots, runs = (
        draw(st.sampled_from([1, 50, 65_535, 65_536, 10**9])),
        draw(st.sampled_from([1, 3, 7])),
    )
    table = qtpipe.simulate(rho, design, shots, runs, seed=rng).table
    kind = draw(st.sampled_from([np.int64, np.uint32, float]))
    return qtpipe.Counts(design, table * 0.37 if kind is float else table.astype(kind))


@needs_core
@pytest.mark.parametrize("level", LEVELS)
@settings(max_examples=25)
@given(stacks(6))
def test_gradients_and_curvatures_agree(level, counts):
    design, table = counts.design, counts.table
    rho = np.array([qtpipe.random_state(design.qubits, 1, i, noise=0.1) for i in range(len(table))])

    def evaluate():
        likelihood = NegativeLogLikelihood.of(design.map, table, tilt=rho[::-1])
        squares = [
            WeightedSquares.of(design.map, counts.frequencies, x)
            for x in (table + 1.0, counts.shots[:, 0])
        ]
        assert bool(likelihood.compiled) == (library.core() is not None)
        return [likelihood.curvature(rho), *(x.gradient(rho) for x in (likelihood, *squares))]

    for ours, theirs in zip(using(level, evaluate), using("numpy", evaluate), strict=True):
        assert_allclose(ours, theirs, atol=1e-12 * max(np.abs(theirs).max(), table.sum()))


@needs_core
@pytest.mark.filterwarnings("ignore:the design does not measure")
@pytest.mark.parametrize("level", LEVELS)
@settings(max_examples=15)
@given(stacks(4))
def test_each_fit_is_within_its_gap_of_the_other(level, counts):
    fits = [using(x, lambda: qtpipe.estimate(counts, "ML")) for x in (level, "numpy")]
    ours, theirs = (log_likelihood(counts.table, counts.design.map.apply(fit.rho)) for fit in fits)
    rounding = 1e-14 * counts.table.sum()
    assert all(fit.converged.all() for fit in fits)
    assert (theirs - ours <= fits[0].gap + rounding).all()
    assert (ours - theirs <= fits[1].gap + rounding).all()


@st.composite
def process_stacks(draw):
    qubits, rng = draw(st.integers(1, 3)), np.random.default_rng(draw(st.integers(0, 99)))
    names = rng.permutation(reference.pauli_settings(qubits))[: draw(st.sampled_from([2, 27]))]
    readout = [[[1 - a, b], [a, 1 - b]] for a, b in rng.random((qubits, 2)) * 0.2]
    measurement = qtpipe.pauli_design(qubits, names, readout=draw(st.sampled_from([None, readout])))
    inputs = draw(st.sampled_from(["01+i", "j-10", "01+-ij" if qubits < 3 else "0+"]))
    design = qtpipe.process_design(measurement, inputs)
    shots = np.full(design.settings, draw(st.sampled_from([1, 50, 65_536])))
    shots[1 : draw(st.integers(1, 2))] = 0
    channel = gates.damped(gates.unitary(qubits), draw(st.sampled_from([0, 0.1, 1])))
    return qtpipe.simulate(channel, design, shots, draw(st.sampled_from([1, 3])), seed=rng)


@needs_core
@pytest.mark.filterwarnings("ignore:the design does not measure")
@pytest.mark.parametrize("level", LEVELS)
@settings(max_examples=12)
@given(process_stacks())
def test_each_fit_of_a_channel_is_within_its_gap_of_the_other(level, counts):
    fits = [using(x, lambda: qtpipe.estimate(counts, tolerance=0.1)) for x in (level, "numpy")]
    ours, theirs = (log_likelihood(counts.table, counts.design.map.apply(fit.rho)) for fit in fits)
    assert NegativeLogLikelihood.of(counts.design.map, counts.table).compiled
    assert all(fit.converged.all() for fit in fits)
    assert (theirs - ours <= fits[0].gap + 1e-6).all()
    assert (ours - theirs <= fits[1].gap + 1e-6).all()
    # The gap rests on the core's slack, so it is worked out again from its definition.
    objective = using("numpy", lambda: NegativeLogLikelihood.of(counts.design.map, counts.table))
    gap = -np.linalg.eigvalsh(slack_at(objective, fits[0].rho))[:, 0]
    assert_allclose(fits[0].gap, np.maximum(gap, 0), atol=1e-5)
    for choi in fits[0].choi:
        assert_allclose(gates.over_output(choi), np.eye(2**counts.design.qubits), atol=1e-13)


@pytest.mark.parametrize("method", ["ML", "posLS", "posGLS"])
@pytest.mark.parametrize("noise", [0, 0.1, 1])
def test_a_thin_factor_reaches_the_optimum_of_the_full_problem(method, noise, monkeypatch):
    design = qtpipe.pauli_design(6)
    counts = qtpipe.simulate(qtpipe.named_state("ghz", 6, noise=noise), design, 300, seed=1)
    thin = qtpipe.estimate(counts, method, tolerance=1e-5)
    monkeypatch.setattr("qtpipe.core.solvers.factored.THIN_FROM", 10**6)
    assert_allclose(
        thin.rho,
        using("numpy", lambda: qtpipe.estimate(counts, method, tolerance=1e-5)).rho,
        atol=1e-5,
    )
    if method == "ML":
        ratio = design.map.adjoint(counts.table / np.maximum(design.map.apply(thin.rho), 1e-30))
        assert np.linalg.eigvalsh(ratio)[-1] - counts.table.sum() == pytest.approx(
            thin.gap, abs=1e-6
        )


def test_a_design_that_acts_on_the_factor_gives_a_true_gap():
    design = qtpipe.random_design(6, 80, seed=1)
    counts = qtpipe.simulate(qtpipe.random_state(6, 2, 1), design, 1000, seed=1)
    fit = qtpipe.estimate(counts, "ML")
    ratio = design.map.adjoint(counts.table / design.map.apply(fit.rho))
    assert design.map.acts_on_factors
    assert np.linalg.eigvalsh(ratio)[-1] - counts.table.sum() <= 0.01


def run_python(code, threads):
    environment = os.environ | dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads)
    )
    return subprocess.Popen(
        [sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE, text=True
    )


@needs_core
def test_results_do_not_depend_on_the_threads():
    code = """
import hashlib, qtpipe
for qubits, runs in ((4, 9), (7, None), (8, None)):
    rho, design = qtpipe.random_state(qubits, 2, 1), qtpipe.pauli_design(qubits)
    counts = qtpipe.simulate(rho, design, 99, runs, 1)
    print(hashlib.sha256(qtpipe.estimate(counts).rho.tobytes()).hexdigest())
for qubits, runs in ((2, 5), (4, None)):
    design = qtpipe.process_design(qtpipe.pauli_design(qubits))
    counts = qtpipe.simulate("qft", design, 20, runs, 1)
    print(hashlib.sha256(qtpipe.estimate(counts, tolerance=100).rho.tobytes()).hexdigest())
from qtpipe.core.designs.families import named_design
for qubits, name, runs in ((8, "pauli99", 3), (8, "local99", None), (9, "local20", None)):
    design, rho = named_design(name, qubits, 1), qtpipe.random_state(qubits, 2, 1)
    counts = qtpipe.simulate(rho, design, 30, runs, 1)
    print(hashlib.sha256(qtpipe.estimate(counts, tolerance=5).rho.tobytes()).hexdigest())
counts = qtpipe.simulate(qtpipe.random_state(6, 1, 1), qtpipe.pauli_design(6), 20, None, 1)
report = qtpipe.analyse(counts, bootstrap=18)
shown = report["estimates"]["ML"]["intervals"], report["goodness_of_fit"], report["paulis"]
print(hashlib.sha256(repr(shown).encode()).hexdigest())
"""
    children = [run_python(code, threads) for threads in (1, 2)]
    one, two = (child.communicate()[0] for child in children)
    assert len(one.split()) == 9
    assert one == two


@needs_core
@unix_only
def test_ctrl_c_ends_a_call_that_would_never_end():
    code = """
import numpy as np, qtpipe
from qtpipe.core.solvers.objectives import NegativeLogLikelihood
counts = qtpipe.simulate(qtpipe.random_state(7, 2, 1), qtpipe.pauli_design(7), 99, 1, 1)
problem = NegativeLogLikelihood.of(counts.design.map, counts.table).compiled
try:
    print("started", flush=True)
    problem.descend(np.eye(128)[None], np.array([[0, 0, 1e12]]))
except KeyboardInterrupt:
    print("interrupted")
"""
    with run_python(
        "import signal; signal.signal(2, signal.default_int_handler)" + code, 2
    ) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "interrupted\n"
        finally:
            child.kill()


def test_the_version_names_the_engine(cli, capsys):
    for level, words in (("numpy", "NumPy"), ("baseline", "baseline" if HAS_CORE else "not built")):
        with pytest.raises(SystemExit):
            using(level, lambda: cli("--version"))
        assert words in capsys.readouterr().out


def test_a_long_fit_tells_of_its_progress():
    from qtpipe.core.basics.progress import listening

    counts, heard = (
        qtpipe.simulate(qtpipe.random_state(6, 2, 1), qtpipe.pauli_design(6), 999, seed=1),
        [],
    )
    with listening(lambda done, task: heard.append(done)):
        qtpipe.estimate(counts)
    assert heard[0] == 0 < heard[-1] <= 1
