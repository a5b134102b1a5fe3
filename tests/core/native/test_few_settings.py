"""The kernels for lists of settings, against NumPy and against written-out bases."""

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qtpipe
from qtpipe.core.designs.families import named_design
from qtpipe.core.designs.local import local_povm_design
from qtpipe.core.native import library
from qtpipe.core.native.kernels import Kernel, is_cheaper_on_factor, kernel_for
from qtpipe.core.solvers.descent import improve
from qtpipe.core.solvers.objectives import NegativeLogLikelihood, WeightedSquares

needs_core = pytest.mark.skipif(library.core() is None, reason="the core is not built")
pytestmark = pytest.mark.filterwarnings("ignore:the design does not measure")
LEVELS = ["baseline", "avx2", "avx512"]
PAULI_BASES = {x: np.linalg.eigh(-reference.PAULIS[x])[1] for x in "XYZ"}


def measurement(kind, qubits, number, misread, rng):
    """A design, and the unitary and confusion matrix of each qubit in each of its settings."""
    flips = rng.random((qubits, 2)) * 0.2 * misread
    readout = np.array([[[1 - a, b], [a, 1 - b]] for a, b in flips])
    if misread:
        readout[0] = readout[0, ::-1]  # a qubit that is read the wrong way round
    given = readout if misread else None
    if kind == "pauli":
        names = rng.permutation(reference.pauli_settings(qubits))[:number]
        bases = np.array([[PAULI_BASES[x] for x in name] for name in names])
        design = qtpipe.pauli_design(qubits, names, readout=given)
    else:
        bases = reference.haar_unitaries(number * qubits, 2, rng).reshape(number, qubits, 2, 2)
        bases[0, 0], bases[-1, -1] = np.eye(2), np.eye(2)[::-1]  # axes straight up and down
        design = qtpipe.local_design(bases, readout=given)
    confusions = np.tile(readout, (len(bases), 1, 1, 1))
    if kind == "povm":  # a readout for each setting, and one qubit that is not measured
        confusions[1::2] = confusions[1::2, ::-1]
        confusions[0, 1] = [[1, 1], [0, 0]]
        effects = np.einsum("sqrt,sqit,sqjt->sqrij", confusions, bases, bases.conj())
        design = local_povm_design(effects)
    return design, bases, confusions


def dense_gradient(bases, confusions, table, rho):
    total = 0
    for basis, confusion, counts in zip(bases, confusions, table, strict=True):
        kets, mixing = reference.kron(basis), reference.kron(confusion)
        chances = mixing @ (kets.conj() * (rho @ kets)).sum(axis=0).real
        ratios = np.divide(counts, chances, out=np.zeros(len(rho)), where=counts > 0)
        total -= (kets * (ratios @ mixing)) @ kets.conj().T
    return total


@st.composite
def problems(draw, fewest_qubits):
    qubits, rng = (
        draw(st.integers(fewest_qubits, 7)),
        np.random.default_rng(draw(st.integers(0, 99))),
    )
    number = draw(st.sampled_from([1, 2, 15, 17, 50 if qubits < 7 else 9]))
    kind = draw(st.sampled_from(["pauli", "local", "povm"]))
    design, *parts = measurement(kind, qubits, number, draw(st.booleans()), rng)
    shots = draw(st.sampled_from([1, 50, 10**7]))
    table = qtpipe.simulate(qtpipe.named_state("w", qubits, noise=0.1), design, shots, 2, rng).table
    root = rng.standard_normal((2, 2**qubits, 2 * draw(st.sampled_from([1, 3, 4, 13])))).view(
        complex
    )
    root /= np.linalg.norm(root, axis=(1, 2), keepdims=True)
    return design, parts, table * draw(st.sampled_from([1, 0.37])), root


def in_core(level, on_factor, work):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QTPIPE_CORE", level)
        patch.setattr("qtpipe.core.native.problem.is_cheaper_on_factor", lambda *_: on_factor)
        patch.setattr("qtpipe.core.native.kernels._kernel_cost", lambda x, _: x == Kernel.TABLE)
        return work()


@settings(max_examples=20)
@given(problems(3))
def test_numpy_acts_on_the_matrix_and_on_the_factor_as_the_written_out_bases_do(problem):
    design, parts, table, root = problem
    rho = root @ root.conj().swapaxes(1, 2)
    objective = in_core("numpy", False, lambda: NegativeLogLikelihood.of(design.map, table))
    expected = np.array([dense_gradient(*parts, *pair) for pair in zip(table, rho, strict=True)])
    size = 1e-9 * np.abs(expected).max()
    assert_allclose(objective.gradient(rho), expected, atol=size)
    assert_allclose(objective.gradient_on(root), expected @ root, atol=size)


@needs_core
@pytest.mark.parametrize("level", LEVELS)
@settings(max_examples=20)
@given(problems(3))
def test_gradients_and_curvatures_agree(level, problem):
    design, _, table, root = problem
    rho = 0.9 * root @ root.conj().swapaxes(1, 2) + 0.1 * np.eye(root.shape[1]) / root.shape[1]

    def evaluate():
        likelihood = NegativeLogLikelihood.of(design.map, table, tilt=rho[::-1])
        squares = WeightedSquares.of(design.map, table / table.max(), table + 1.0)
        assert bool(likelihood.compiled) == bool(squares.compiled) == (library.core() is not None)
        return likelihood.gradient(rho), likelihood.curvature(rho), squares.gradient(rho)

    for ours, theirs in zip(*(in_core(x, False, evaluate) for x in (level, "numpy")), strict=True):
        assert_allclose(ours, theirs, atol=1e-11 * np.abs(theirs).max())


@needs_core
@pytest.mark.parametrize("on_factor", [False, True])
@pytest.mark.parametrize("level", LEVELS)
@settings(max_examples=12)
@given(problems(4))
def test_the_core_takes_the_steps_of_numpy(level, on_factor, problem):
    design, _, table, root = problem

    def objective():
        return NegativeLogLikelihood.of(design.map, table[:1])

    goals = np.array([[0.0, 0.0, 3]])
    ours = in_core(level, on_factor, lambda: objective().compiled.descend(root[:1], goals))
    theirs = in_core("numpy", False, lambda: improve(objective(), root[:1], 0, 3))
    assert_allclose(ours[0], theirs[0], atol=1e-7)
    assert_allclose(ours[1], theirs[1], atol=1e-5 * max(np.abs(theirs[1]).max(), table.sum()))


@pytest.mark.parametrize(
    ("level", "kind", "qubits", "number"),
    [
        ("avx512", "pauli", 9, 6),
        ("avx512", "local", 9, 4),
        ("avx2", "povm", 8, 3),
        ("numpy", "pauli", 9, 3),
    ],
)
def test_the_gap_of_a_thin_fit_bounds_that_of_the_full_problem(
    level, kind, qubits, number, monkeypatch
):
    monkeypatch.setenv("QTPIPE_CORE", level)
    monkeypatch.setattr("qtpipe.core.estimators.pilot._WIDE_START_BELOW", 0)
    design, *parts = measurement(kind, qubits, number, True, np.random.default_rng(1))
    counts = qtpipe.simulate(qtpipe.named_state("ghz", qubits, noise=0.1), design, 60, seed=1)
    for steps in (3, 20_000):
        with pytest.warns(qtpipe.TomographyWarning):
            fit = qtpipe.estimate(counts, max_iterations=steps)
        least = np.linalg.eigvalsh(dense_gradient(*parts, counts.table, fit.rho))[0]
        assert -least - counts.table.sum() <= fit.gap + 1e-9
        assert fit.converged == (fit.gap <= 0.01) == (steps > 3)


@pytest.mark.parametrize(
    ("qubits", "name", "kernel", "on_factor"),
    [
        (8, "pauli", Kernel.TABLE, False),
        (8, "pauli6000", Kernel.TABLE, False),
        (8, "pauli200", Kernel.PAULI_SETTINGS, False),
        (11, "pauli2", Kernel.PAULI_SETTINGS, True),
        (6, "local200", Kernel.LOCAL_SETTINGS, False),
        (10, "local500", Kernel.LOCAL_SETTINGS, True),
        (2, "local20", Kernel.EFFECTS, False),
    ],
)
def test_the_path_follows_the_sizes(qubits, name, kernel, on_factor):
    linear_map = named_design(name, qubits, 1).map
    assert kernel_for(linear_map) == kernel
    assert is_cheaper_on_factor(kernel, linear_map, 24) == on_factor
