"""A design comes back from its arrays."""

import gates
import numpy as np
import pytest
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import InputError, pauli_design, process_design, projector_design
from qtpipe.core.designs.detectors import detector_kets
from qtpipe.core.designs.local import local_design
from qtpipe.core.designs.process import PhotonProcessDesign, with_input_kets
from qtpipe.core.designs.projectors import ProjectorDesign
from qtpipe.core.designs.readout import with_readout
from qtpipe.data.storage.counts import design_from_arrays

RNG = np.random.default_rng(1)
BASES = np.linalg.qr(RNG.normal(size=(6, 2, 2, 2)) @ [1, 1j])[0]
KETS, EXPOSURES, SHARES = BASES[..., 0], RNG.uniform(1, 2, 6), RNG.uniform(0, 0.02, 6)
CONFUSION = np.array([[0.9, 0.2], [0.1, 0.8]])
SUMS = detector_kets(BASES[:, None], np.arange(6) % 2, CONFUSION)
MIXED = np.array([0.9 * np.outer(x, x.conj()) + 0.05 * np.eye(2) for x in KETS[::-1]])
LOCAL = local_design(BASES.reshape(3, 2, 2, 2))
DESIGNS = {
    "Pauli settings": with_readout(pauli_design(2, ["ZX", "XY"]), CONFUSION),
    "joint readout": with_readout(pauli_design(2), 0.8 * np.eye(4) + 0.05),
    "bases": with_readout(qtpipe.basis_design(BASES), CONFUSION),
    "effects": qtpipe.povm_design(np.stack([MIXED, np.eye(2) - MIXED], axis=1)),
    "local": with_readout(LOCAL, CONFUSION),
    "projectors": projector_design(KETS, EXPOSURES),
    "background": ProjectorDesign(KETS, EXPOSURES, SHARES),
    "crosstalk": ProjectorDesign(SUMS, EXPOSURES),
    "process": process_design(LOCAL, "tetrahedral"),
    "pairs": with_readout(process_design(pauli_design(1)).select(np.array([7, 0, 11])), CONFUSION),
    "photon process": process_design(projector_design(KETS), MIXED),
    "lossy": PhotonProcessDesign(
        ProjectorDesign(with_input_kets(MIXED, SUMS), EXPOSURES, SHARES), lossy=True
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_round_trip(name):
    design = DESIGNS[name]
    arrays, again = design.arrays(), design_from_arrays(design.arrays())
    assert type(again) is type(design) and again.describe() == design.describe()
    assert again.arrays().keys() == arrays.keys()
    assert again.input_dimension == design.input_dimension
    ket = gates.unitary(design.dimension.bit_length() - 1)[:, 0]
    state = np.outer(ket, ket.conj())[None]
    assert_allclose(again.map.apply(state), design.map.apply(state), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("pairs", {"pairs": np.array([0, 12])}, "from 0 to 11"),
        ("pairs", {"pairs": np.array([0.5])}, "from 0 to 11"),
        ("background", {"background": np.full(6, 20)}, "6 shares"),
        ("background", {"background": SHARES[1:]}, "6 shares"),
        ("projectors", {"kets": BASES}, "expected .projectors, d."),
    ],
)
def test_wrong_arrays_are_refused(name, change, cause):
    with pytest.raises(InputError, match=cause):
        design_from_arrays(DESIGNS[name].arrays() | change)
