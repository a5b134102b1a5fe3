"""The files and jobs of the figures, and what their footnotes must say of the sweep."""

from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.errors import InputError, choose, located
from qtpipe.study.planning.other_targets import notes_on_draws
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.planning.risk_figures import RiskFigure, risk_figures
from qtpipe.study.planning.swept_figures import settings_series
from qtpipe.study.stages.bound import BOUNDED_LOSSES
from qtpipe.study.stages.cells import HAAR
from qtpipe.study.stages.variants import base_name, without_key

THEORY_FIGURES = ("wigner", "asymptotics", "geometry")
_FORMATS = ("pdf", "png", "svg")
_OTHER_TARGETS = ("coverage", "processes/", "gates/", "questions/")


class FigurePlan:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._sweep, self._figures = plan, plan.sweep, risk_figures(plan.sweep)
        for name in plan.config.figures.captions:
            known = [*self._figures, *THEORY_FIGURES]
            if name not in known and not name.startswith(_OTHER_TARGETS):
                with located("figures.captions"):
                    raise InputError(f"write {name!r} as {choose(name, known, 'figure')!r}")

    def files(self) -> list[str]:
        names = [name for name, figure in self._figures.items() if figure.by_default]
        names += THEORY_FIGURES if self._plan.config.theory.enabled else ()
        return [f"results/figures/{name}.{kind}" for name in names for kind in _FORMATS]

    def loss_files(self, wildcards: Wildcards) -> list[str]:
        figure = self._figure(wildcards.figure)
        return self._plan.loss_files(
            figure.cells, figure.estimators, [figure.loss], figure.has_bound
        )

    def table_job(self, wildcards: Wildcards) -> str:
        figure = self._figure(wildcards.figure)
        baseline = {"baseline": self._sweep.baseline} if figure.kind == "paired" else {}
        return self._plan.job("tabulate_figure", loss=figure.loss, kind=figure.kind, **baseline)

    def job(self, wildcards: Wildcards) -> str:
        figure = self._figure(wildcards.figure)
        own = self._sweep.own_estimators
        if figure.axis[:1] == ("estimator",):
            own = list(dict.fromkeys(without_key(name, figure.axis[1]) for name in own))
        return self._plan.job(
            "plot_risks",
            kind=figure.kind,
            axis=figure.axis,
            labels=self._labels(figure),
            plugins=[name for name in own if name not in ESTIMATORS],
            notes=self._notes(figure),
            page=self._plan.page(wildcards.figure),
        )

    def theory_job(self, wildcards: Wildcards) -> str:
        page = self._plan.page(wildcards.figure)
        return self._plan.job("plot_theory", figure=wildcards.figure, page=page)

    def _figure(self, name: str) -> RiskFigure:
        if name not in self._figures:
            raise InputError(f"this config has no figure {name}; it has {', '.join(self._figures)}")
        return self._figures[name]

    def _labels(self, figure: RiskFigure) -> dict[str, str]:
        designs = dict.fromkeys(cell.design for cell in figure.cells)
        if figure.axis == ("design", "settings"):
            return {
                x: label for label, series in settings_series(self._sweep).items() for x in series
            }
        key = figure.axis[1] if figure.axis[:1] == ("design",) else ""
        return {name: self._plan.inputs.label(without_key(name, key)) for name in designs}

    def _notes(self, figure: RiskFigure) -> list[str]:
        """What the error bars leave out, and why a loss has no bound."""
        states = [self._sweep.states[x.state] for x in figure.cells if x.state != HAAR]
        designs = {base_name(x.design): self._sweep.measurement(x.design) for x in figure.cells}
        fixed = {
            "state": len(states) < len(figure.cells) or any(x.is_drawn_once for x in states),
            "design": any(x.is_drawn_once for x in designs.values()),
        }
        some = any(x.redraw for x in (*states, *designs.values()))
        notes = notes_on_draws("the error bars leave out the spread between draws", fixed, some)
        if figure.has_bound and figure.loss not in BOUNDED_LOSSES:
            notes.append("No Cramér–Rao line: it needs a loss that is quadratic in small errors.")
        return notes
