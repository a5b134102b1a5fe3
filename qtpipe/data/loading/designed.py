"""Reading with a manifest: it sets the options, and makes a table of each source."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any

from qtpipe.core.channels.named import is_gate_name
from qtpipe.core.states.named import is_state_name
from qtpipe.data.loading.sources import Source
from qtpipe.data.manifest import Manifest, manifest_file
from qtpipe.data.readers.chains import is_chain_name, is_circuit
from qtpipe.data.readers.containers import files
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.designed.names import Names
from qtpipe.data.readers.designed.results import Results, open_results
from qtpipe.data.readers.designed.table import designed_table
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.observables import is_pauli_sum
from qtpipe.errors import InputError, display_name, located, quoted

# The keys of a layout that would describe again what the manifest does.
_SETTLED = ("columns", "wide", "order", "constants", "path", "bases", "inputs", "repeats", "lossy")


def open_manifest(given: Any) -> Manifest:
    """From its file or folder, its JSON as a dict, or what `design_experiment` returned."""
    if not isinstance(given, str | PathLike):
        with located("the manifest"):
            return _checked(getattr(given, "manifest", given))
    path = manifest_file(given)
    with located(f"manifest {display_name(path)}"):
        return _checked(files.parse_json(files.decode(files.read_bytes(path))))


def _checked(data: Any) -> Manifest:
    """A manifest stands alone, so neither its target nor an observable may name another file."""
    manifest = Manifest.from_json(data)
    of_a_state = is_chain_name if manifest.chain else is_state_name
    is_name, target = is_gate_name if manifest.process else of_a_state, manifest.target
    if target and target.circuit is not None:
        if not (manifest.chain and is_circuit(target.circuit)):
            raise InputError(f"its target {quoted(target.name)} is not the circuit of a chain")
    elif target and target.real is None and not is_name(target.name):
        raise InputError(f"its target {quoted(target.name)} is no known name, and has no array")
    if other := next((x for x in manifest.observables if not is_pauli_sum(x)), None):
        raise InputError(f"its observable {quoted(other)} is no Pauli sum")
    return manifest


@dataclass
class _Part:
    """Its results are cached, since they first tell whether it is a whole experiment."""

    source: Source
    names: Names

    @cached_property
    def results(self) -> Results:
        content = self.source.content
        with located(self.source.place):
            return open_results(content, self.names)


@dataclass(kw_only=True)
class DesignedSource(Source):
    """One experiment, whose circuits may be spread over several `parts`."""

    manifest: Manifest
    parts: list[_Part]

    @property
    def name(self) -> str | None:
        first = self.parts[0].source.name
        return f"{first} and {len(self.parts) - 1:,} more" if self.parts[1:] else first

    @property
    def size(self) -> int:
        return sum(x.source.size for x in self.parts)

    @cached_property
    def results(self) -> Results:
        found = [part.results for part in self.parts]
        digests = [x.sha256 for x in found if x.sha256]
        return replace(
            found[0],
            circuits=[x for own in found for x in own.circuits],
            others=[x for own in found for x in own.others],
            sha256=" + ".join(digests) if 0 < len(digests) <= 10 else None,
        )

    def opened(self, layout: Layout) -> tuple[Table, Ledger]:
        results = self.results
        ledger = Ledger(layout, format=f"{results.format}, with a manifest", sha256=results.sha256)
        with located(self.place):
            return designed_table(self.manifest, results, ledger), ledger


def with_manifest(sources: list[Source], layout: Layout) -> tuple[list[Source], Layout]:
    """Files are parts of one experiment if they hold different circuits, and otherwise a series."""
    manifest = open_manifest(layout.manifest)
    if key := next((x for x in _SETTLED if x in layout.given()), None):
        raise InputError(
            f"{key} cannot be combined with a manifest, which says what each circuit is"
        )
    if layout.process and not manifest.process:
        raise InputError("the manifest is of a state, so use qtpipe estimate")
    if layout.reference is not None:
        raise InputError("with a manifest, the run with no gate is among the designed circuits")
    if len(sources) > 1:  # the experiment's own folder may hold the results
        sources = [x for x in sources if not re.search(r"manifest\.json$", x.name or "")]
    names = Names(manifest)
    parts = [_Part(source, names) for source in sources]
    are_one = sources[1:] and (layout.pool or _are_parts(parts, manifest))
    experiments: list[Source] = [
        DesignedSource(own[0].source.given, own[0].source.reader, manifest=manifest, parts=own)
        for own in ([parts] if are_one else [[x] for x in parts])
    ]
    has_own_subsets = layout.bits or layout.marginals is not None
    return experiments, replace(
        layout,
        process=manifest.process,
        repeats="repeats" if manifest.is_repeated else None,
        marginals=layout.marginals if has_own_subsets else manifest.marginals,
    )


def _are_parts(parts: list[_Part], manifest: Manifest) -> bool:
    """Whether they are too few results for two runs of the experiment."""
    try:
        total = sum(len(x.results.circuits) for x in parts)
    except InputError:
        return False
    return total < 1.5 * len(manifest.circuits)
