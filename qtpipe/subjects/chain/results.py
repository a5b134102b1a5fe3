"""The result of a chain. docs/chains.md defines each field."""

from collections.abc import Sequence
from dataclasses import field
from functools import partial
from typing import ClassVar, Self

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.results import Leading, Listing, Result, Stored, Words
from qtpipe.analysis.rounding import cell
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import listed, p_text

_MOST_ROWS = 24  # of entropies in a table; the figure and the JSON have all
_MOST_PRINTED_QUBITS = 2


class Entries(JsonRecord):
    """An array, with an interval for each entry."""

    value: Array
    low: Array | None = None
    high: Array | None = None


class Block(JsonRecord):
    qubits: list[int]
    rho: Entries  # the intervals are of the real and the imaginary parts
    renyi: Quantity


class Tried(JsonRecord):
    bond: int
    noise_dimension: int
    held_out: float  # its log-likelihood less that of the chosen one
    stderr: float


class WorstString(JsonRecord):
    name: str
    difference: float
    errors: float
    p_value: float


class ChainFit(JsonRecord):
    bond: int
    noise_dimension: int
    white_noise: float
    fidelity: Quantity | None = None
    uncorrected_fidelity: float | None = None
    purity: Quantity
    renyi: list[Quantity]
    cut_information: list[Quantity]
    pair_information: Entries
    correlations: Entries
    blocks: list[Block]
    distrusted: list[int]  # the sizes of the blocks whose entropies a warning names
    is_sound: bool  # whether every check passed
    log_likelihood: float
    tried: list[Tried]
    starts: int
    agreeing_starts: int
    worst_string: WorstString
    tensors: list[Array]


class ChainResult(Result):
    words = Words(
        "chain",
        "Chain",
        pictured="",
        leading="chain",
        conventions="<p>Entropies are second Rényi entropies, −log₂ Tr ρ², in bits. The fidelity "
        "is ⟨ψ|ρ|ψ⟩. A pair's mutual information is von Neumann's, and its correlations are "
        "connected, as in ⟨ZZ⟩ − ⟨Z⟩⟨Z⟩.</p>",
    )
    swept: ClassVar = ("fidelity", "purity", "half_entropy", "fidelity_bound")

    chain_qubits: list[int] = field()  # the file's numbers, in the order of the chain
    chain: ChainFit | None = None
    model_free_renyi: list[Quantity]
    fidelity_bound: Quantity | None = None

    def leading(self) -> dict[str, Leading]:
        found, half = {}, len(self.chain_qubits) // 2
        if chain := self.chain:
            whole = partial(Leading, is_doubtful=not chain.is_sound)
            if chain.fidelity:
                found["fidelity"] = whole("Fidelity, from the model", chain.fidelity)
            found["purity"] = whole("Purity, from the model", chain.purity)
            label = "Entropy of the first half, from the model"
            is_doubtful = half in chain.distrusted
            found["half_entropy"] = Leading(label, chain.renyi[half - 1], is_doubtful=is_doubtful)
        elif size := min(half, len(self.model_free_renyi)):
            which = f"{size} qubits" if size > 1 else "qubit"
            label = f"Entropy of the first {which}, with no model"
            found["half_entropy"] = Leading(label, self.model_free_renyi[size - 1])
        if self.fidelity_bound:
            label = "Lower bound on the fidelity, with no model"
            found["fidelity_bound"] = Leading(label, self.fidelity_bound)
        return found

    def further_columns(self) -> dict[str, Quantity]:
        found = {f"model_free_renyi_{k}": x for k, x in enumerate(self.model_free_renyi, 1)}
        if not (chain := self.chain):
            return found
        main = {"fidelity": chain.fidelity} if chain.fidelity else {}
        entropies = {f"renyi_{k}": x for k, x in enumerate(chain.renyi, 1)}
        return main | {"purity": chain.purity} | entropies | found

    def verdict(self) -> str:
        return ("ok" if self.chain.is_sound else "DOUBTFUL") if self.chain else ""

    def listings(self) -> list[Listing]:
        free, n = self.model_free_renyi, len(self.chain_qubits)
        title = "Rényi entropy of the first qubits, in bits"
        if not (chain := self.chain):
            rows = [(str(k), x.in_table(), "") for k, x in enumerate(free, 1)]
            return [Listing(f"{title}, with no model", rows)] if rows else []
        rows, step = [], -(-n // (_MOST_ROWS - min(len(free), 12)))
        for size, entropy in enumerate(chain.renyi, 1):
            if n <= _MOST_ROWS or size <= len(free) or size % step == 0 or size == n:
                notes = ["DISTRUST"] if size in chain.distrusted else []
                notes += [f"with no model {' '.join(x.to_quote())}" for x in free[size - 1 : size]]
                rows.append((str(size), entropy.in_table(), "; ".join(notes)))
        across = chain.cut_information[n // 2 - 1].in_table()
        information = [("Between the two halves", across, "from the Rényi entropies")]
        return [
            Listing(f"{title}, from the model", rows),
            Listing("Mutual information in bits, from the model", information),
            *map(_block_listing, chain.blocks),
        ]

    def stored(self) -> dict[str, Stored]:
        if not self.chain:
            return {}
        return {"chain": Stored.of_chain(self.chain.tensors, self.chain_qubits, self.seed)}

    def assumptions(self) -> list[str]:
        if not self.chain:
            return []
        return [
            "Numbers from the model assume that the state is a locally purified matrix product "
            "state in this order of the qubits. Entanglement that it cannot hold counts as noise. "
            "The fit is not convex, so it has no certificate."
        ]

    def findings(self) -> list[str]:
        if not (chain := self.chain):
            return []
        worst, tried = chain.worst_string, len(chain.tried)
        found = [
            f"The chain has bond {chain.bond} and noise dimension {chain.noise_dimension}, with a "
            f"channel on each qubit and {chain.white_noise:.1%} white noise; "
            f"{tried} sizes were compared on held-out data.",
            f"{chain.agreeing_starts} of {chain.starts} starts reached its maximum.",
            f"Of its marginals, {worst.name} is furthest from the shots, by {worst.errors:.1f} "
            f"standard errors (p {p_text(worst.p_value)}).",
        ]
        if chain.uncorrected_fidelity is not None and self.bootstrap:
            found.append(
                f"Its own fidelity is {chain.uncorrected_fidelity:.4f}, before the correction of "
                "its bias."
            )
        return found

    @classmethod
    def definitions(cls, results: Sequence[Self]) -> list[str]:
        found = []
        if any(x.model_free_renyi for x in results):
            found.append("Entropies with no model take the settings as drawn uniformly at random.")
        if any(x.fidelity_bound for x in results):
            found.append(
                "The bound is 1 less the energy of the target's parent Hamiltonian; quote the "
                "lower end of its interval."
            )
        return found

    def remarks(self) -> list[str]:
        own = [self.findings(), self.definitions([self])]
        return [" ".join(self.assumptions()), *map(" ".join, own), *self.caveat_sentences()]


def _block_listing(block: Block) -> Listing:
    rows, rho, size = (
        [("Rényi entropy", block.renyi.in_table(), "bits")],
        block.rho,
        len(block.qubits),
    )
    for i in range(2**size if size <= _MOST_PRINTED_QUBITS else 0):
        for j in range(i, 2**size):
            for name, part in (("Re", "real"), ("Im", "imag"))[: 1 + (i < j)]:
                value, *ends = (
                    getattr(x[i, j], part) for x in (rho.value, rho.low, rho.high) if x is not None
                )
                rows.append(
                    (f"{name} <{i:0{size}b}|rho|{j:0{size}b}>", cell(value, ends or None), "")
                )
    return Listing(f"The block {listed(block.qubits)}, from the model", rows)
