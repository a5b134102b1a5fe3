"""The options of a chain, and its place among the subjects."""

from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

from qtpipe.analysis.request import BOOTSTRAP, METHODS, OBSERVABLES, RANDOMISED, TARGET, Request
from qtpipe.analysis.subject import Subject
from qtpipe.core.basics.limits import MAX_BLOCK_QUBITS, MAX_CHAIN_BOND, MAX_CHAIN_NOISE
from qtpipe.core.basics.options import Option, as_comma_list, as_yes_or_no, declared
from qtpipe.errors import InputError, quoted, whole_number

if TYPE_CHECKING:
    from qtpipe.analysis.plan import AnalysisPlan
    from qtpipe.analysis.results import Result
    from qtpipe.core.counts import Counts
    from qtpipe.data.dataset import Data, ReadShots


def _blocks(given: Any) -> list[str]:
    """Each as text, such as 3,4, which is how a config holds it."""
    given = given.tolist() if hasattr(given, "tolist") else given
    is_list = isinstance(given, list | tuple | range)
    is_one = not is_list or (len(given) and all(isinstance(x, Integral) for x in given))
    found = []
    for block in [given] if is_one else given:
        qubits = _qubits(block)
        whole_number(len(qubits), "the number of qubits in a block", 1, MAX_BLOCK_QUBITS)
        found.append(",".join(map(str, qubits)))
    return found


def _qubits(given: Any) -> list[int]:
    texts = as_comma_list(given.tolist() if hasattr(given, "tolist") else given)
    numbers = [int(x) for x in texts if x.isdecimal() and len(x) < 9]
    if len({*numbers}) < len(texts):
        raise InputError(f"expected different qubits, such as 3,4,9, and not {quoted(given)}")
    return numbers


_CHAIN = Option(
    as_yes_or_no,
    "report",
    "flag",
    help="fit a matrix product state to a line of qubits; with --method none, only its entropies",
    neutral=False,
    label="It is a chain",
    needs_shots=True,
)
_ORDER = Option(
    _qubits,
    "report",
    "list",
    help="with --chain, its qubits from end to end, by their numbers (default: the file's order)",
    metavar="I,J,...",
    neutral=[],
    label="Order of a chain",
    example="0,1,3,2",
)
_BLOCKS = Option(
    _blocks,
    "report",
    "repeated",
    help="with --chain, also give the state of these qubits",
    metavar="I,J",
    neutral=[],
    flag="--block",
    label="Blocks of a chain",
    example="3,4; 0,9",
)
_BOND = Option(
    lambda x: whole_number(x, "bond", 1, MAX_CHAIN_BOND),
    "fitting",
    "whole",
    help="a chain's bond dimension (default: chosen)",
    metavar="D",
    label="Bond dimension",
)
_NOISE = Option(
    lambda x: whole_number(x, "noise_dimension", 1, MAX_CHAIN_NOISE),
    "fitting",
    "whole",
    help="a chain's noise dimension, besides a channel on each qubit (default: chosen)",
    metavar="K",
    label="Noise dimension",
)


class ChainRequest(Request):
    chain: bool | None = declared(_CHAIN)
    chain_order: list[int] | None = declared(_ORDER)
    methods: list[str] = declared(METHODS)
    target: Any = declared(TARGET)
    observables: list[Any] | None = declared(OBSERVABLES)
    randomised: bool | None = declared(RANDOMISED)
    blocks: list[str] | None = declared(_BLOCKS)
    bootstrap: int | None = declared(BOOTSTRAP)
    bond: int | None = declared(_BOND)
    noise_dimension: int | None = declared(_NOISE)


class ChainSubject(Subject):
    name, phrase = "chain", "a chain"
    example = "examples/chain.npz --chain --target cluster --bond 2 --bootstrap 10"
    request = ChainRequest
    figures = "qtpipe.subjects.chain.figures"

    def claims(self, data: "Data", options: Mapping[str, Any]) -> bool:
        from qtpipe.data.dataset import ReadMode

        return bool(options.get("chain")) and not isinstance(data, ReadMode)

    def plan(self, data: "Counts | ReadShots", request: ChainRequest) -> "AnalysisPlan":
        from qtpipe.subjects.chain.measured import Measured
        from qtpipe.subjects.chain.plan import ChainPlan
        from qtpipe.subjects.chain.targets import open_asked

        measured = Measured(data, request.chain_order)
        return ChainPlan(data, request, measured, open_asked(request, data, measured.numbers))

    def result_type(self) -> "type[Result]":
        from qtpipe.subjects.chain.results import ChainResult

        return ChainResult

    def is_target_name(self, text: str) -> bool:
        return text.strip().lower() == "cluster"
