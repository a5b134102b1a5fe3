"""Quantum tomography: from measurements to a state, a gate, a chain of qubits or a bosonic mode.

The names in `__all__` are the public interface. Everything else is internal and may change.
Start at `reporting.py`, or at docs/architecture.md for the whole. The modules beside this one are
the ways in, and the types that a user's program holds.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.3.0"
__all__ = [
    "Chain",
    "Counts",
    "Declined",
    "Design",
    "DesignedExperiment",
    "Fit",
    "InputError",
    "TomographyWarning",
    "analyse",
    "analyse_series",
    "basis_design",
    "choi_matrix",
    "compare",
    "design_experiment",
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
    "read_chain",
    "read_counts",
    "read_mode",
    "read_series",
    "read_state",
    "simulate",
    "theory",
]

# A study starts thousands of short jobs, so each name is imported on first use.
_HOMES = {
    "Chain": "chains",
    "Counts": "core.counts",
    "Declined": "errors",
    "Design": "core.designs.design",
    "DesignedExperiment": "experiments.entry",
    "Fit": "estimation",
    "InputError": "errors",
    "TomographyWarning": "errors",
    "analyse": "reporting",
    "analyse_series": "reporting",
    "basis_design": "core.designs.bases",
    "choi_matrix": "core.channels.checks",
    "compare": "comparing",
    "design_experiment": "experiments.entry",
    "estimate": "estimation",
    "local_design": "core.designs.local",
    "loss": "core.states.losses",
    "mub_design": "core.designs.unbiased",
    "named_state": "core.states.named",
    "pauli_design": "core.designs.pauli",
    "plot": "show.reports.plot",
    "povm_design": "core.designs.effects",
    "process_design": "core.designs.process",
    "projector_design": "core.designs.projectors",
    "random_design": "core.designs.bases",
    "random_state": "core.states.random",
    "read_chain": "chains",
    "read_counts": "data.loading.entry",
    "read_mode": "data.loading.entry",
    "read_series": "data.loading.entry",
    "read_state": "data.readers.matrices",
    "simulate": "core.counts",
}

if TYPE_CHECKING:
    from qtpipe import theory
    from qtpipe.chains import Chain, read_chain
    from qtpipe.comparing import compare
    from qtpipe.core.channels.checks import choi_matrix
    from qtpipe.core.counts import Counts, simulate
    from qtpipe.core.designs.bases import basis_design, random_design
    from qtpipe.core.designs.design import Design
    from qtpipe.core.designs.effects import povm_design
    from qtpipe.core.designs.local import local_design
    from qtpipe.core.designs.pauli import pauli_design
    from qtpipe.core.designs.process import process_design
    from qtpipe.core.designs.projectors import projector_design
    from qtpipe.core.designs.unbiased import mub_design
    from qtpipe.core.states.losses import loss
    from qtpipe.core.states.named import named_state
    from qtpipe.core.states.random import random_state
    from qtpipe.data.loading.entry import read_counts, read_mode, read_series
    from qtpipe.data.readers.matrices import read_state
    from qtpipe.errors import Declined, InputError, TomographyWarning
    from qtpipe.estimation import Fit, estimate
    from qtpipe.experiments.entry import DesignedExperiment, design_experiment
    from qtpipe.reporting import analyse, analyse_series
    from qtpipe.show.reports.plot import plot
else:

    def __getattr__(name: str) -> Any:
        if name == "theory":
            return import_module("qtpipe.theory")
        if name in _HOMES:
            return getattr(import_module(f"qtpipe.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'qtpipe' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
