"""What speaks against a mode's fit: its residuals, its levels, and where it was sampled."""

from collections.abc import Iterator, Mapping

import numpy as np

from qtpipe.analysis.entries import Quantity
from qtpipe.core.modes.fit import ModeFit
from qtpipe.core.modes.measurements import Heterodyne, Homodyne, Parity
from qtpipe.core.modes.properties import PhaseSpace
from qtpipe.core.modes.quantities import reported
from qtpipe.core.modes.states import as_density
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import p_text
from qtpipe.subjects.mode.goodness import ResidualTest, signal
from qtpipe.subjects.mode.levels import Ladder

_MOST_OUTSIDE = 0.12  # of the state's weight; noise alone puts a few percent there
_WIDEST_GAP = 80  # degrees. x and p alone cannot tell a state from its mirror image.
_SUSPECTS = {
    "homodyne": "Check the phases, the scale, the zero and the efficiency, and look for drift",
    "heterodyne": "Check the scale and the added noise, and look for drift or unequal gains",
    "parity": "Check the scale of the axes, the contrast and the offset, and look for a background",
}
_COMPARED = {"fidelity": "fidelity", "purity": "purity", "mean_photons": "mean photon number"}


def on_the_residuals(fit: ModeFit, agreed: ResidualTest) -> Iterator[str]:
    if agreed.is_consistent:
        return
    size = f"chi-squared is {agreed.chi_squared:,.0f} where {agreed.expected:,.0f} is expected"
    sign = "the residuals form a pattern" if agreed.is_patterned else size
    yield (
        f"no state explains these data: {sign} (p {p_text(agreed.p_value)}). The errors were "
        f"multiplied by {agreed.inflation**0.5:.1f}, which need not be enough. "
        f"{_SUSPECTS[fit.measured.kind]}; --out draws the residuals"
    )


def on_the_variances(found: Mapping[str, Quantity]) -> Iterator[str]:
    """A small excess of squeezing is one number, which the test of all the cells can miss."""
    pair = found["least_variance"], found["most_variance"]
    least, most = (x.interval[1] + 1.5 * x.stderr if x.interval and x.stderr else 1 for x in pair)
    if least * most < 0.25 and not pair[0].undetermined:
        yield (
            "the variances of the quadratures break the uncertainty principle; check the scale, "
            "and whether a correction is too large"
        )


def on_what_is_open(found: Mapping[str, Quantity], is_open: bool) -> Iterator[str]:
    if is_open:
        yield (
            "these data fit states that differ widely, so some numbers are not determined, and the "
            "other intervals span all that fit; that takes more phases, displacements or shots"
        )
    elif vague := [name for name, x in found.items() if x.undetermined and name in _COMPARED]:
        yield (
            f"the noise leaves the {' and the '.join(vague)} undetermined; that takes more shots, "
            "or a better detector"
        )


def on_other_levels(
    ladder: Ladder, target: Array | None, is_misfit: bool
) -> dict[int, dict[str, float]]:
    """ML's own values on the neighbouring levels. After a misfit, the data cannot rule out any."""
    chosen, found = ladder.chosen.levels, {}
    for fit in ladder.fits:
        is_near = fit is ladder.chosen or fit is ladder.larger
        if is_near or (is_misfit and fit.levels >= 0.4 * chosen):
            wanted = reported(fit.levels, target)
            found[fit.levels] = {name: x.tangent(fit.rho).value for name, x in wanted.items()}
    return found


def on_the_levels(
    ladder: Ladder,
    values: Mapping[int, Mapping[str, float]],
    found: Mapping[str, Quantity],
    is_misfit: bool,
) -> Iterator[str]:
    """A change counts if it is large for its interval, unless a misfit has inflated that."""
    chosen, moved = ladder.chosen.levels, []
    for name, label in (x for x in _COMPARED.items() if x[0] in found):
        own, width = [x[name] for x in values.values()], 0 if is_misfit else found[name].width
        least = max(width, 0.02)
        if name == "mean_photons":  # each further level holds a little noise, which weighs on it
            least = max(width, 0.05 * max(found[name].value, 1))
        if np.ptp(own) > least:
            moved.append(f"the {label} from {min(own):.3f} to {max(own):.3f}")
    if moved:
        yield (
            f"the result depends on the number of levels: between {min(values)} and {max(values)} "
            f"of them, the fit moves {' and '.join(moved)}"
        )
    if ladder.is_too_short and ladder.larger:
        yield f"{chosen} levels are too few, as {ladder.larger.levels} fit better; raise --levels"
    elif ladder.is_too_short:
        yield f"the fit still improves at {chosen} levels, where the search for more ends"


def on_the_reach(fit: ModeFit, target: Array | None) -> Iterator[str]:
    measured = fit.measured
    if isinstance(measured, Parity):
        states = {"fitted state": fit.rho}
        states |= {} if target is None else {"target": as_density(target)}
        shares = {name: _share_outside(x, measured.points) for name, x in states.items()}
        # With few shots, ML spreads much of its weight wherever noise invites it.
        if shares["fitted state"] < 4 / np.sqrt(signal(fit)):
            shares["fitted state"] = 0
        if far := [f"{x:.0%} of the {name}" for name, x in shares.items() if x > _MOST_OUTSIDE]:
            is_plain = measured.contrast == 1 and shares["fitted state"] > _MOST_OUTSIDE
            yield (
                f"the displacements do not reach the state: {' and '.join(far)} lies beyond them"
                + (". A contrast below 1 has that effect too; see --contrast" if is_plain else "")
            )
        return
    if isinstance(measured, Homodyne) and len(phases := np.sort(measured.phases % np.pi)):
        gap = np.degrees(np.diff(phases, append=phases[0] + np.pi).max())
        if gap > _WIDEST_GAP:
            yield f"the phases do not reach all sides of the state: they leave a gap of {gap:.0f}°"
    if (outermost := _share_in_outer_bins(fit)) > 0.003:
        yield (
            f"the samples do not reach the state: {outermost:.1%} lie in the "
            "outermost bins. Those are taken to hold all that lay beyond, so if that was dropped, "
            "the results are wrong"
        )


def on_the_contrast(fit: ModeFit) -> Iterator[str]:
    measured = fit.measured
    if not (isinstance(measured, Parity) and "contrast" in measured.uncertain):
        return
    if measured.gain and measured.contrast + abs(measured.offset) > 0.98 * measured.widest_contrast:
        yield (
            f"the fitted contrast is at its limit, {measured.contrast:.3g}, so the data do not fix "
            "it; measure it on the vacuum, and give it with --contrast"
        )


def _share_outside(rho: Array, points: Array) -> float:
    """Of W, or of its square if that is more, outside the polygon around the points."""
    plane = PhaseSpace(len(rho))
    values, axis = plane.wigner(rho)[::3, ::3], plane.axis[::3]
    is_inside = np.ones(values.shape, bool)
    for turn in np.exp(2j * np.pi * np.arange(32) / 32):
        # Each point also stands for a little of its surroundings.
        is_inside &= ((axis[:, None] + 1j * axis) / turn).real < (points / turn).real.max() + 0.15
    return float(max(x[~is_inside].sum() / x.sum() for x in (values, values**2)))


def _share_in_outer_bins(fit: ModeFit) -> float:
    """Less the few that any histogram has there."""
    measured, inner = fit.measured, fit.measured.table[:, 1:-1]
    if isinstance(measured, Heterodyne):
        inner = measured.table.reshape(len(measured.re_edges) + 1, -1)[1:-1, 1:-1]
    return (measured.size - float(inner.sum()) - 40) / measured.size
