"""A fitted chain in a user's hands: its tensors, further questions, its file, and quimb."""

import io
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qtpipe.analysis.records import joined_parts
from qtpipe.analysis.results import Stored
from qtpipe.core.basics.limits import MAX_CHAIN_BOND, MAX_CHAIN_QUBITS, MAX_ITERATIVE_QUBITS
from qtpipe.core.chains import properties
from qtpipe.core.chains.kets import padded
from qtpipe.core.chains.transfers import log_trace, transfers_of
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.chains import checked_sites, sites_in
from qtpipe.data.readers.containers import files
from qtpipe.data.readers.observables import pauli_terms
from qtpipe.data.storage import hdf5
from qtpipe.errors import InputError, display_name, located, quoted, whole_number


class Chain:
    """A locally purified matrix product state, from `read_chain`.

    `tensors[q]` has the axes (left, qubit, noise, right). With X their product along the bonds,
    rho = X X*, and its trace is 1. `qubits` has the file's number for each.
    Its numbers are the fit's own, without the report's correction of bias.
    """

    def __init__(self, tensors: Sequence[Any], qubits: Sequence[int], seed: int) -> None:
        whole_number(len(tensors), "the number of sites", 2, MAX_CHAIN_QUBITS)
        sites = checked_sites(tensors, ("left", "2", "noise", "right"))
        whole_number(max(map(len, sites)), "the bond", 1, MAX_CHAIN_BOND + 1)  # for white noise
        if len({*qubits}) != len(sites):
            raise InputError(f"it has {len(sites)} sites, and numbers for {len({*qubits})} qubits")
        sites = [x * np.sqrt(len(x)) / (np.linalg.norm(x) or 1) for x in sites]
        with np.errstate(all="ignore"):
            scale = np.exp(-log_trace(transfers_of(padded(sites)))[0] / (2 * len(sites)))
        if not np.isfinite(scale):
            raise InputError("its trace is zero")
        self.tensors, self.qubits = [x * scale for x in sites], [*map(int, qubits)]
        self._transfers, self._seed = transfers_of(padded(self.tensors)), seed

    def __repr__(self) -> str:
        return f"<a chain of {len(self.qubits)} qubits, with bond {max(map(len, self.tensors))}>"

    def expectation(self, observable: str) -> float:
        """The mean of a Pauli sum, such as "X0 X1 - 0.5*Z7"."""
        with located(f"observable {display_name(observable)}"):
            terms = pauli_terms(str(observable), self.qubits)
        return properties.mean_with_gradient(self._transfers, terms)[0]

    def marginal(self, qubits: Sequence[int]) -> Array:
        """The density matrix of up to ten qubits, by their numbers, in the order given."""
        whole_number(len(qubits), "the number of qubits", 1, MAX_ITERATIVE_QUBITS)
        if len({*qubits} & {*self.qubits}) != len(qubits):
            raise InputError(f"{quoted(qubits)} are not different qubits of this chain")
        return properties.marginal(self._transfers, [*map(self.qubits.index, qubits)])

    def save(self, path: str | PathLike[str]) -> None:
        """As the HDF5 file that --out writes."""
        hdf5.write(Path(path), *Stored.of_chain(self.tensors, self.qubits, self._seed))

    def to_quimb(self) -> Any:
        """rho as a `MatrixProductOperator`, whose site q is the chain's place q. It needs quimb."""
        from quimb.tensor import MatrixProductOperator

        arrays = []
        for site in self.tensors:
            both = np.einsum("lskr,mtkp->lmrpst", site, site.conj())
            arrays.append(both.reshape(len(site) ** 2, -1, 2, 2))
        return MatrixProductOperator([arrays[0][0], *arrays[1:-1], arrays[-1][:, 0]], shape="lrud")


def read_chain(source: Mapping[str, Any] | str | PathLike[str]) -> Chain:
    """The chain in a report made with `chain=True`, or in its folder, JSON or chain.h5."""
    if not isinstance(source, str | PathLike):
        return _of_report(source)
    source = Path(source, "chain.h5") if Path(source).is_dir() else source
    with located(display_name(source)):
        data = files.read_bytes(source)
        if data.lstrip().startswith(b"{"):
            return _of_report(files.parse_json(files.decode(data)))
        if not data.startswith(b"\x89HDF"):
            raise InputError("this is neither a chain.h5 nor a report.json")
        record = hdf5.read(io.BytesIO(data), "chain")
        return Chain(sites_in(record.arrays), record["qubits"].tolist(), record.parameters["seed"])


def _of_report(report: Any) -> Chain:
    try:
        tensors = [joined_parts(x["real"], x["imag"]) for x in report["chain"]["tensors"]]
        given = report["chain_qubits"], report["seed"]
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "expected the report of one fitted chain; of a series, give one of its 'datasets'"
        ) from None
    return Chain(tensors, *given)
