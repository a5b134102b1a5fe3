"""Counts and their design as named arrays, the form in which HDF5 and .npz files hold them."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.bases import basis_design
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.effects import povm_design
from qtpipe.core.designs.local import local_design, local_povm_design
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.process import PhotonProcessDesign, process_design
from qtpipe.core.designs.projectors import ProjectorDesign, projector_design
from qtpipe.core.designs.readout import with_readout
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError, finite_array

DESIGN_ARRAYS = ("settings", "bases", "effects", "kets", "local_bases", "local_effects")


def design_from_arrays(arrays: Mapping[str, Array]) -> Design:
    """The inverse of `Design.arrays`, for the kinds of design that a file can hold."""
    present = [name for name in DESIGN_ARRAYS if name in arrays]
    if len(present) != 1:
        raise InputError(
            f"expected exactly one of the arrays {', '.join(DESIGN_ARRAYS)} beside the counts; "
            f"found {', '.join(arrays) or 'none'}"
        )
    if "bases" in arrays:
        design = _design_of_bases(arrays["bases"])
    elif "effects" in arrays:
        design = povm_design(arrays["effects"])
    elif "local_bases" in arrays:
        design = local_design(arrays["local_bases"])
    elif "local_effects" in arrays:
        design = local_povm_design(arrays["local_effects"])
    elif "kets" in arrays:
        design = _design_of_kets(arrays)
    else:
        labels = arrays["settings"]
        if labels.dtype.kind not in "SU" or labels.ndim != 1 or not labels.size:
            raise InputError("the array 'settings' must list Pauli settings such as 'XZ'")
        names = [x.decode("latin-1") if isinstance(x, bytes) else x for x in labels.tolist()]
        design = pauli_design(len(names[0]), names)
    if "readout" in arrays:
        design = with_readout(design, arrays["readout"])
    lossy = bool(np.any(arrays.get("lossy", False)))
    if "inputs" in arrays:
        design = process_design(design, arrays["inputs"], lossy=lossy)
        return design.select(_pairs(arrays["pairs"], design)) if "pairs" in arrays else design
    if "lossy" in arrays and isinstance(design, ProjectorDesign):  # whose kets include the inputs
        return PhotonProcessDesign(design, lossy)
    return design


def _pairs(given: Array, design: Design) -> Array:
    pairs = finite_array(given, "pairs").ravel()
    if not pairs.size or not np.isin(pairs, np.arange(design.settings)).all():
        raise InputError(f"pairs must number inputs and settings, from 0 to {design.settings - 1}")
    return pairs.astype(int)


def _design_of_kets(arrays: Mapping[str, Array]) -> Design:
    kets, background = finite_array(arrays["kets"], "kets", complex), arrays.get("background")
    # Crosstalk makes each effect a sum of projectors, with trace one. Any other third axis, such as
    # a ket for each qubit, fails that test and is refused.
    are_sums = kets.ndim == 3 and np.allclose(np.linalg.norm(kets, axis=(1, 2)), 1)
    checked = projector_design(
        np.linalg.norm(kets, axis=1) if are_sums else kets, arrays.get("exposures")
    )
    if background is not None:
        background = finite_array(background, "background", float)
        if background.shape != (len(kets),) or background.min() < 0 or background.sum() >= 1:
            raise InputError(f"background must be {len(kets)} shares of the total count")
    elif not are_sums:
        return checked
    plain = checked.arrays()
    return ProjectorDesign(kets if are_sums else plain["kets"], plain["exposures"], background)


def _design_of_bases(bases: Array) -> Design:
    """`basis_design`, cached for small designs, which a study's jobs load over and over."""
    if bases.dtype != complex or bases.size > 2**16:
        return basis_design(bases)
    return _remembered_design(bases.tobytes(), bases.shape)


@lru_cache(maxsize=4)
def _remembered_design(content: bytes, shape: tuple[int, ...]) -> Design:
    return basis_design(np.frombuffer(content, complex).reshape(shape))


def counts_from_arrays(arrays: Mapping[str, Array]) -> Counts:
    """`counts` is the table itself; `batches` has a first axis of folds to add up."""
    design = design_from_arrays(arrays)
    if "counts" in arrays:
        table = arrays["counts"]
    elif "batches" in arrays:
        table = np.atleast_1d(finite_array(arrays["batches"], "batches")).sum(axis=0)
    else:
        raise InputError("there is no array named 'counts'")
    if "inputs" in arrays and "counts" in arrays and table.ndim > 1:
        # The inputs may have an axis of their own, and before it so may the runs.
        is_stack = table.ndim > 2 and len(table) > 1 and table.shape[-1] == design.outcomes
        if is_stack and table[0].size == design.settings * design.outcomes:
            table = table.reshape(-1, design.settings, design.outcomes)
        else:
            table = table.reshape(-1, table.shape[-1]) if design.settings > 1 else table.ravel()
    return Counts(design, table[None] if table.ndim == 1 else table)
