"""The faults of the apparatus that are tried for a channel alone, if its fit fails."""

from collections.abc import Iterator

from qtpipe.analysis.dense.explanations import OwnFaults, mirrored
from qtpipe.core.counts import Counts
from qtpipe.core.designs.process import PhotonProcessDesign, ProcessDesign
from qtpipe.core.designs.projectors import ProjectorDesign


def _changes(counts: Counts) -> Iterator[tuple[str, Counts]]:
    """A mirrored input gives a map that is not completely positive, and so a misfit."""
    design, table = counts.design, counts.table
    if isinstance(design, ProcessDesign):
        inputs = design.inputs._replace(states=design.inputs.states.conj())
        mirror = ProcessDesign(inputs, design.measurement, design.map.pairs)
        yield "the other sign of Y in the inputs, which swaps i and j", Counts(mirror, table)
    if isinstance(design, PhotonProcessDesign):
        if not design.lossy:
            lossy = PhotonProcessDesign(design, lossy=True)
            yield "a map that loses photons (--lossy)", Counts(lossy, table)
        turned: ProjectorDesign | None = design
        for qubit in range(design.qubits or 0):
            turned = turned and mirrored(turned, qubit)
        if turned:
            swapped = PhotonProcessDesign(turned, design.lossy)
            yield "swapping R and L in the inputs", Counts(swapped, table)


FAULTS = OwnFaults(
    _changes,
    "the gate's error cannot then be told from that of its inputs, and its coherent and incoherent "
    "parts are not reliable",
)
