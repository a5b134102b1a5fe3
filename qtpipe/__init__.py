"""Quantum tomography: from measurement counts to a density matrix, or a channel.

The names in `__all__` are the public interface. Everything else is internal and may change.
Start at `estimation.py`, or at docs/architecture.md for the whole. The modules beside this one
define the types that a user's program holds.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.2.0"
__all__ = [
    "Counts",
    "Declined",
    "Design",
    "Fit",
    "InputError",
    "TomographyWarning",
    "analyse",
    "analyse_series",
    "basis_design",
    "choi_matrix",
    "estimate",
    "local_design",
    "loss",
    "mub_design",
    "named_state",
    "pauli_design",
    "plot",
    "povm_design",
    "process_design",
    "projector_design",
    "random_design",
    "random_state",
    "read_counts",
    "read_series",
    "read_state",
    "simulate",
    "theory",
]

# A study starts thousands of short jobs, so each name is imported on first use.
_HOMES = {
    "Counts": "counts",
    "Declined": "errors",
    "Design": "designs.design",
    "Fit": "estimation",
    "InputError": "errors",
    "TomographyWarning": "errors",
    "analyse": "analysis.assembly",
    "analyse_series": "analysis.series",
    "basis_design": "designs.bases",
    "choi_matrix": "channels.checks",
    "estimate": "estimation",
    "local_design": "designs.local",
    "loss": "states.losses",
    "mub_design": "designs.unbiased",
    "named_state": "states.named",
    "pauli_design": "designs.pauli",
    "plot": "reports.plot",
    "povm_design": "designs.effects",
    "process_design": "designs.process",
    "projector_design": "designs.projectors",
    "random_design": "designs.bases",
    "random_state": "states.random",
    "read_counts": "loading.entry",
    "read_series": "loading.entry",
    "read_state": "readers.matrices",
    "simulate": "counts",
}

if TYPE_CHECKING:
    from qtpipe import theory
    from qtpipe.analysis.assembly import analyse
    from qtpipe.analysis.series import analyse_series
    from qtpipe.channels.checks import choi_matrix
    from qtpipe.counts import Counts, simulate
    from qtpipe.designs.bases import basis_design, random_design
    from qtpipe.designs.design import Design
    from qtpipe.designs.effects import povm_design
    from qtpipe.designs.local import local_design
    from qtpipe.designs.pauli import pauli_design
    from qtpipe.designs.process import process_design
    from qtpipe.designs.projectors import projector_design
    from qtpipe.designs.unbiased import mub_design
    from qtpipe.errors import Declined, InputError, TomographyWarning
    from qtpipe.estimation import Fit, estimate
    from qtpipe.loading.entry import read_counts, read_series
    from qtpipe.readers.matrices import read_state
    from qtpipe.reports.plot import plot
    from qtpipe.states.losses import loss
    from qtpipe.states.named import named_state
    from qtpipe.states.random import random_state
else:

    def __getattr__(name: str) -> Any:
        if name == "theory":
            return import_module("qtpipe.theory")
        if name in _HOMES:
            return getattr(import_module(f"qtpipe.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'qtpipe' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
