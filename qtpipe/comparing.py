"""The ways into a comparison of two data sets: from counts, and from the names of files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import starmap
from typing import Any

import numpy as np

from qtpipe.analysis.comparison import Comparison, comparison_of
from qtpipe.analysis.request import CONFIDENCE, SEED
from qtpipe.core.basics.progress import Listener, Progress, silent
from qtpipe.core.channels.named import names_only_a_gate
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.dataset import Data, DataSet, ReadShots, account_in
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.errors import InputError, listed, located
from qtpipe.options import COMPARISON_OPTIONS, checked_options
from qtpipe.reporting import plan_for


def compare(
    first: Any,
    second: Any,
    *,
    target: Any = None,
    observables: Sequence[Any] = (),
    randomised: bool | None = None,
    confidence: float = CONFIDENCE.default,
    seed: int = SEED.default,
    progress: Callable[[float, str], None] = silent,
) -> dict[str, Any]:
    """Test whether two data sets show the same state or gate, and say where they differ.

    Each is from `read_counts` or `read_mode`, or one data set from `read_series`. They must be
    independent runs, and may have different settings and calibrations. With a target, the result
    has the second's fidelity less the first's. It is the dict that `qtpipe compare --json` prints.

    >>> import qtpipe
    >>> states = [qtpipe.named_state("bell", noise=x) for x in (0.02, 0.1)]
    >>> runs = [qtpipe.simulate(x, qtpipe.pauli_design(2), 1000, seed=1) for x in states]
    >>> report = qtpipe.compare(*runs, target="bell")
    >>> report["differ"], round(report["fidelity_difference"]["value"], 1)
    (True, -0.1)
    """
    given = locals()
    options = checked_options({name: given[name] for name in COMPARISON_OPTIONS})
    return _compared([*map(_data_of, (first, second))], ["A", "B"], options, progress).to_json()


def compare_files(options: Mapping[str, Any], progress: Listener = silent) -> Comparison:
    """`options` are the command's. `layout_b` has what differs for the second of the `files`."""
    from qtpipe.data.readers.layout.text import layout_among, make_layout

    checked = checked_options({x: options[x] for x in COMPARISON_OPTIONS if options[x] is not None})
    layout, target = layout_among(options), checked.get("target") or ""
    if names_only_a_gate(target):
        layout = replace(layout, process=True)
    own = make_layout(options["layout_b"])
    lacking: Any = {
        x: None for x in ("manifest", "readout", "reference") if getattr(own, x) == "none"
    }
    layouts = [layout, replace(own.over(layout), **lacking)]
    # The register is compared as a whole, whatever marginals a manifest was made for.
    layouts = [x if x.manifest is None else replace(x, marginals=0) for x in layouts]
    datasets = [_read(*x, options["reader"]) for x in zip(options["files"], layouts, strict=True)]
    return _compared(
        [*map(_data_of, datasets)], [x.file or "" for x in datasets], checked, progress
    )


def _read(file: str, layout: Layout, reader: Any) -> DataSet:
    """As a state, or failing that as what the error says it is."""
    from qtpipe.data.loading.entry import read_files

    try:
        found = read_files([file], layout, reader)
    except InputError as error:
        is_mode = "qtpipe mode" in str(error)
        if layout.process or layout.mode or not (is_mode or "process" in str(error)):
            raise
        found = read_files([file], replace(layout, process=not is_mode, mode=is_mode), reader)
    if found[1:]:
        raise InputError(
            f"{found[0].file}: it has {len(found):,} data sets, by {listed([*found[0].labels])}, "
            "and a comparison takes one; keep the others out of the file"
        )
    return found[0]


def _data_of(given: Any) -> Data:
    if isinstance(given, DataSet):
        if not (data := given._data):
            raise InputError(given.error)
        return data
    if not isinstance(given, Data):
        raise InputError("expected the Counts of a data set, as from read_counts")
    return given


def _compared(
    data: list[Data], names: list[str], options: Mapping[str, Any], progress: Listener
) -> Comparison:
    plans, results, stretches = [], [], Progress(progress).split(1, 1, 1)
    # A target that only one was designed for serves both.
    designed = [
        x.options["target"]
        for own in data
        if (x := account_in(own).purpose) and "target" in x.options
    ]
    if options.get("target") is None and len(designed) == 1:
        options = {**options, "target": designed[0]}
    for own, name in zip(data, names, strict=True):
        with located(name):
            plans.append(plan_for(own, {**options, "bootstrap": 0}))
    first, second = plans
    if type(first) is not type(second) or _size(data[0]) != _size(data[1]):
        raise InputError(f"{first.design} cannot be compared with {second.design}")
    for plan, name, stretch in zip(plans, names, stretches, strict=False):
        with located(name):
            results.append(plan.run(stretch))
    stretches[2]("comparing")
    found = comparison_of(results, first.changes(second, results), names)
    return replace(found, warnings=[*_on_the_pair(data), *found.warnings])


def _size(data: Data) -> int:
    return data.design.dimension if isinstance(data, Counts) else 2 ** len(data.account.qubits)


def _arrays(data: Data) -> list[Array]:
    if isinstance(data, ReadShots):
        return [data.rows.bits, data.rows.amounts]
    return [data.table if isinstance(data, Counts) else data.measured.table]


def _on_the_pair(data: list[Data]) -> Iterator[str]:
    if all(starmap(np.array_equal, zip(*map(_arrays, data), strict=True))):
        yield "the two have the very same counts, and the test is for independent runs"
    numbers = [account_in(x).qubits for x in data]
    if all(numbers) and numbers[0] != numbers[1]:
        yield f"A is of the qubits {listed(numbers[0])}, and B of {listed(numbers[1])}"
    if len({bool(x.design.calibration) for x in data if isinstance(x, Counts)}) > 1:
        yield "only one of the two is corrected for its apparatus, which may make them differ"
