"""The warnings of a chain: which check failed, and which numbers it puts in doubt."""

from collections.abc import Iterator
from itertools import groupby

from qtpipe.analysis.entries import Observable, Quantity
from qtpipe.core.basics.limits import MAX_CHAIN_BOND
from qtpipe.core.chains.candidates import HeldOutGain, entropy_of, is_blank
from qtpipe.core.chains.kets import Ket
from qtpipe.core.chains.properties import fidelity_with_gradient
from qtpipe.core.chains.search import FittedChain
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import p_text
from qtpipe.subjects.chain.results import ChainFit, WorstString

_MISFIT_BELOW = 1e-3  # the p-value of the worst marginal
_SMALLEST_DISAGREEMENT, _WIDEST_CHECK = 0.1, 0.8  # bits
_MIXED = 0.6  # bits
_ERRORS_APART = 3  # standard errors, since about ten blocks are compared
_LARGE_CORRECTION = 0.1  # of the fidelity or the purity


def on_the_model(
    chain: ChainFit, fit: FittedChain, free: list[Quantity], paired: Array, bond_was_given: bool
) -> tuple[list[str], list[int]]:
    """The warnings that it may be wrong, and the sizes of the blocks to distrust."""
    failures, n = [], len(chain.renyi)
    if fit.wanting:
        failures.append(_on_the_bond(chain.bond, fit.wanting, bond_was_given))
    elif fit.short_of_the_hint:
        failures.append(
            f"the target needs a larger bond than {fit.short_of_the_hint}, the largest that was "
            "allowed, so a state near it would be taken for a noisy one. Try --bond"
        )
    elif _may_hide_entanglement(fit) and not (len(free) == n and free[-1].width < _WIDEST_CHECK):
        failures.append(
            f"the fit is mixed, with an entropy of {chain.renyi[-1].value:.1f} bits, and the data "
            "cannot tell whether that is noise, or more entanglement than these shots resolve"
        )
    if chain.worst_string.p_value < _MISFIT_BELOW:
        failures.append(_on_the_marginals(chain.worst_string))
    if chain.agreeing_starts < 2:
        failures.append(
            f"no two of {chain.starts} starts reached the same maximum, so there may be a better "
            "fit, which would be purer. Try another --seed"
        )
    differing, unchecked = _distrusted_sizes(chain.renyi, free, paired, bool(failures))
    if failures or differing:
        failures.append(_on_the_entropies(differing, unchecked, chain.fidelity is not None))
    return failures, sorted(differing + unchecked)


def _may_hide_entanglement(fit: FittedChain) -> bool:
    """If it is nearly blank; or entangled and mixed, with no sharp end to what its bond gains."""
    model = fit.climbs[0].model
    larger = [x for x in fit.scores if x.bond > model.bond]
    if is_blank(model) or model.bond < 4:
        return is_blank(model)
    if model.noise > 1:  # faint Schmidt vectors are cheapest to fit as noise that is not local
        return entropy_of(model) > _MIXED / 2
    return entropy_of(model) > _MIXED and any(x.gain > -3 * x.stderr for x in larger)


def on_the_numbers(
    chain: ChainFit, observables: list[Observable], own_purity: float, bound: Quantity | None
) -> Iterator[str]:
    """The warnings that some are open, rough or impossible."""
    fidelity, own_fidelity = chain.fidelity, chain.uncorrected_fidelity or 0
    named = {"the fidelity": fidelity, "the purity": chain.purity}
    named |= {x.name: x for x in observables}
    names = [name for name, x in named.items() if x and x.undetermined]
    if sizes := [k for k, x in enumerate(chain.renyi, 1) if x.undetermined]:
        names.append(f"the entropy of the first {_in_ranges(sizes)} qubits")
    if names:
        yield (
            f"the data do not determine {'; '.join(names)}: chains that differ widely there "
            "explain them as well. The shots may be too few. Or the settings may not see a "
            "coherence between distant qubits, such as the phase of a wide GHZ state, which needs "
            "settings with no Z"
        )
    for name, own in (("the fidelity", own_fidelity), ("the purity", own_purity)):
        if (x := named[name]) and abs(x.value - own) > _LARGE_CORRECTION:
            yield (
                f"the shots or the settings are too few: the correction of bias took {name} from "
                f"{own:.2f} to {x.value:.2f}, so it and the entropies of large blocks are rough"
            )
            break
    if fidelity and bound and not fidelity.undetermined:
        highest = fidelity.interval[1] if fidelity.interval else fidelity.value + 0.05
        if bound.value - 3 * (bound.stderr or 0) > highest:
            yield "distrust the fidelity from the model: it is below the bound that needs no model"


def on_the_target(transfers: Array, target: Ket) -> list[str]:
    """If another convention for it would fit far better."""
    backwards = [x.T for x in reversed(target)]
    others = {
        "conjugated; check the sign of Y": [x.conj() for x in target],
        "with its qubits reversed; Qiskit's arrays have qubit 0 last": backwards,
        "conjugated and with its qubits reversed": [x.conj() for x in backwards],
    }
    found = {how: fidelity_with_gradient(transfers, x)[0] for how, x in others.items()}
    how = max(found, key=lambda x: round(found[x], 6))  # of equals, the simplest
    own = fidelity_with_gradient(transfers, target)[0]
    if found[how] < max(1.5 * own, own + 0.1):
        return []
    return [f"the fit's fidelity would be {found[how]:.2f} to the target {how}"]


def _distrusted_sizes(
    fitted: list[Quantity], free: list[Quantity], paired: Array, has_failed: bool
) -> tuple[list[int], list[int]]:
    """The blocks whose entropies disagree with the model-free ones, and those that have no check.

    `paired` is each difference in standard errors, against shots that were simulated from the fit
    in the same settings. If no other check has failed, it must rule out an unlucky draw of those.
    """
    differing, is_sure = [], has_failed
    for size, (own, other, errors) in enumerate(zip(fitted, free, paired, strict=False), 1):
        (low, high), ends = other.interval or (0, size), own.interval or (own.value,) * 2
        least = max(_SMALLEST_DISAGREEMENT, _ERRORS_APART * (other.stderr or 0))
        if abs(own.value - other.value) > least and not low <= own.value <= high:
            differing.append(size)
            is_sure |= (ends[0] > high or ends[1] < low) and abs(errors) > _ERRORS_APART
    checked = [size for size, x in enumerate(free, 1) if x.width < _WIDEST_CHECK]
    unchecked = {*range(1, len(fitted) + 1)} - {*checked, *differing}
    return (differing, sorted(unchecked)) if is_sure else ([], [])


def _on_the_bond(bond: int, wanting: HeldOutGain, was_given: bool) -> str:
    if wanting.bond > bond:
        cause = f"bond {bond} is too small: bond {wanting.bond} predicts held-out shots better"
        remedy = "Leave out --bond, or raise it"
    else:
        whose = "was asked for" if was_given else "is tried unasked on data of this size"
        cause = f"bond {bond} may be too small: it is the largest that {whose}, and it still "
        cause += "improved the prediction of held-out shots"
        remedy = f"--bond goes up to {MAX_CHAIN_BOND}, at a cost that grows as its fourth power"
    return (
        f"{cause}, by {wanting.gain:,.0f} in log-likelihood. Too small a bond passes off "
        f"entanglement as noise, and makes the fidelity too low. {remedy}"
    )


def _on_the_entropies(differing: list[int], unchecked: list[int], has_target: bool) -> str:
    clauses = []
    if differing:
        clauses.append(
            f"the entropies of the first {_in_ranges(differing)} qubits, which disagree with the "
            "model-free ones"
        )
    if unchecked:
        clauses.append(
            f"{'those' if differing else 'the entropies'} of the first {_in_ranges(unchecked)} "
            "qubits, which the data cannot check without a model"
        )
    whole = "the fidelity, the purity" if has_target else "the purity"
    clauses.append(f"{whole} and the mutual information across cuts")
    return f"distrust {'; and '.join(clauses)}"


def _on_the_marginals(worst: WorstString) -> str:
    return (
        f"the fit does not match the shots: their mean of {worst.name} differs from its own by "
        f"{worst.difference:+.3f} (p {p_text(worst.p_value)}), so distrust the fit on those "
        "qubits. The bond may be too small, the qubits in another order than the chain's (see "
        "--chain-order), or the state drifting"
    )


def on_blind_windows(first: int) -> str:
    return (
        "the settings see too little of the state of three neighbours, such as those from qubit "
        f"{first} on, so nothing from the model is determined. qtpipe design --chain gives "
        "settings that do"
    )


def _in_ranges(numbers: list[int]) -> str:
    """As in 3, 4, 7 to 12."""
    runs = [[x for _, x in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]
    return ", ".join(f"{x[0]} to {x[-1]}" if len(x) > 6 else ", ".join(map(str, x)) for x in runs)
