"""Which cells and estimators each risk figure shows."""

from dataclasses import dataclass
from itertools import product

from qtpipe.core.designs.families import family_of
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.study.planning.sweep import Panel, Sweep
from qtpipe.study.planning.swept_figures import swept_axes
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.variants import base_name

_CAPTIONS: dict[str, list[tuple[int, str, int]]] = {
    "pauli": [(4, "pauli", 100), (4, "pauli", 1000)],
    "random": [(4, "random100", 100), (4, "random100", 1000)],
    "trace_random": [(4, "random100", 100), (4, "random200", 1000)],
}
_PAPERS = [name for name, entry in ESTIMATORS.items() if entry.in_paper]
_BEYOND_THE_PAPER = ESTIMATORS.keys() - _PAPERS


@dataclass(frozen=True)
class RiskFigure:
    loss: str
    cells: list[Cell]
    estimators: list[str]
    kind: str = "rank"
    by_default: bool = True
    axis: tuple[str, ...] = ()  # of the kind `against`: whose key is swept, and the key

    @property
    def has_bound(self) -> bool:
        return self.kind != "paired"


def risk_figures(sweep: Sweep) -> dict[str, RiskFigure]:
    """Every figure that this config can make, by name."""
    config = sweep.config
    panels = [Panel(*x) for x in product(sorted(config.qubits), sweep.designs, sorted(sweep.shots))]
    largest = [panel for panel in panels if panel[0] == max(config.qubits)]
    first = sweep.design_variants(["pauli"] if "pauli" in config.designs else config.designs[:1])
    design = max(first, key=lambda name: sweep.measurement(name).settings or 0)
    main = [panel for panel in largest if panel[1] == design]
    figures: dict[str, RiskFigure] = {}
    for loss in config.losses:
        if defined := [name for name in sweep.estimators if config.is_defined(name, loss)]:
            figures |= _against_rank(sweep, loss, defined, panels) if config.ranks != [] else {}
            figures |= _comparisons(sweep, loss, defined, largest, main)
    by_rank = sweep.cells(main, families=False)
    if by_rank and max(config.qubits) <= ESTIMATORS["rankML"].max_qubits:
        figures["rank_selection"] = RiskFigure("frobenius", by_rank, ["ML", "rankML"], "selection")
    if by_rank and max(config.qubits) <= ESTIMATORS["hedgedML"].max_qubits:
        listed = [name for name in _PAPERS if name in config.estimators or name == "ML"]
        names = [*listed, "rankML", "hedgedML", "cvML"]
        figures["beyond_ml"] = RiskFigure("frobenius", by_rank, names, "beyond", listed == _PAPERS)
    return figures


def _against_rank(
    sweep: Sweep, loss: str, defined: list[str], panels: list[Panel]
) -> dict[str, RiskFigure]:
    """LOSS_FAMILY has the panels of the paper's caption if the sweep holds them, and otherwise the
    sweep's own at its largest size. sweep/LOSS_nQUBITS is added where those leave something out.
    """
    config = sweep.config

    def figure(shown: list[Panel], estimators: list[str]) -> RiskFigure:
        return RiskFigure(loss, sweep.cells(shown, families=False), estimators)

    def family_name(design: str) -> str:
        name = base_name(design)
        return name if name in config.measurements else family_of(design)

    # The paper's figures keep its estimators, beside any that the user has brought.
    papers = [name for name in defined if base_name(name) not in _BEYOND_THE_PAPER] or defined
    figures, seen = {}, set()
    for family in dict.fromkeys(map(family_name, config.designs)):
        shown = [Panel(*x) for x in _CAPTIONS.get(f"{loss}_{family}", _CAPTIONS.get(family, []))]
        if not shown or not set(shown) <= set(panels):
            shown = [
                x for x in panels if x[0] == max(config.qubits) and family_name(x[1]) == family
            ]
        figures[f"{loss}_{family}"] = figure(shown, papers)
        seen.update(shown)
    for qubits in config.qubits:
        shown = [panel for panel in panels if panel[0] == qubits]
        if papers != defined or not seen.issuperset(shown):
            figures[f"sweep/{loss}_n{qubits}"] = figure(shown, defined)
    return figures


def _comparisons(
    sweep: Sweep, loss: str, defined: list[str], largest: list[Panel], main: list[Panel]
) -> dict[str, RiskFigure]:
    config = sweep.config
    figures, is_first = {}, loss == config.losses[0]
    if config.states:
        cells = sweep.cells(largest, ranks=False)
        figures[f"states_{loss}"] = RiskFigure(loss, cells, defined, "states")
    if len(defined) > 1:
        cells = sweep.cells(main)
        figures[f"paired_{loss}"] = RiskFigure(loss, cells, defined, "paired", is_first)
    ranks = config.ranks_at(max(config.qubits))
    few_ranks = {0, *ranks[:1], *ranks[-1:], *ranks[len(ranks) // 4 :][:1]}
    few = [cell for cell in sweep.cells(largest) if cell.rank in few_ranks]
    cells = [cell for cell in few if cell.design == main[0].design]
    figures[f"time_{loss}"] = RiskFigure(loss, cells, defined, "time", is_first)
    if len(sweep.shots) > 1:
        # The Bures risk is where the paper finds 1/sqrt(N) in place of 1/N.
        figures[f"scaling_{loss}"] = RiskFigure(
            loss, cells, defined, "scaling", is_first or loss == "bures"
        )
    for name, role, key, shown in swept_axes(sweep, few, main[0].design):
        figures[f"against/{loss}_{name}"] = RiskFigure(
            loss, shown, defined, "against", is_first, (role, key)
        )
    return figures
