"""From a fit and its estimates to the records of the report."""

from dataclasses import replace

import numpy as np

from qtpipe.analysis.entries import FROM_THE_MODEL, Observable, Quantity
from qtpipe.core.chains.descent import Climb
from qtpipe.core.chains.model import stored_sites
from qtpipe.core.chains.search import FittedChain, same_height
from qtpipe.subjects.chain.halves import Estimates
from qtpipe.subjects.chain.marginals import Misfit
from qtpipe.subjects.chain.reported import Asked
from qtpipe.subjects.chain.results import Block, ChainFit, Entries, Tried, WorstString


def chain_record(
    fit: FittedChain,
    best: Climb,
    found: dict[str, Estimates],
    worst: Misfit,
    asked: Asked,
    numbers: list[int],
) -> ChainFit:
    """As if it had passed every check. `numbers` are the file's for the qubits."""
    renyi, fidelity = found["renyi"].quantities(), found.get("fidelity")
    name = " ".join(f"{x}{numbers[q]}" for q, x in worst.letters.items())
    return ChainFit(
        bond=best.model.bond,
        noise_dimension=best.model.noise,
        white_noise=best.model.odds / (1 + best.model.odds),
        fidelity=fidelity.quantity() if fidelity else None,
        uncorrected_fidelity=float(fidelity.fitted) if fidelity else None,
        purity=_purity(renyi[-1]),
        renyi=renyi,
        cut_information=found["cut_information"].quantities(),
        pair_information=_entries(found["pair_information"]),
        correlations=_entries(found["correlations"]),
        blocks=[
            Block(
                qubits=[numbers[q] for q in block],
                rho=_matrix(found[f"block {index}"]),
                renyi=found[f"entropy {index}"].quantity(),
            )
            for index, block in enumerate(asked.blocks)
        ],
        distrusted=[],
        is_sound=True,
        log_likelihood=best.value,
        tried=[
            Tried(bond=x.bond, noise_dimension=x.noise, held_out=x.gain, stderr=x.stderr)
            for x in fit.scores
        ],
        starts=len(fit.climbs),
        agreeing_starts=sum(same_height(fit.climbs[0], x) for x in fit.climbs),
        worst_string=WorstString(
            name=name, difference=worst.difference, errors=worst.errors, p_value=worst.p_value
        ),
        tensors=stored_sites(best.model),
    )


def observable_records(found: dict[str, Estimates], asked: Asked) -> list[Observable]:
    records = []
    for index, (name, _) in enumerate(asked.observables):
        quantity = replace(found[f"observable {index}"].quantity(), method=FROM_THE_MODEL)
        records.append(Observable(name=name, unbiased=False, **vars(quantity)))
    return records


def _purity(entropy: Quantity) -> Quantity:
    value = 0.5**entropy.value
    return replace(
        entropy,
        value=value,
        stderr=entropy.stderr and entropy.stderr * value * float(np.log(2)),
        interval=entropy.interval and [0.5**x for x in entropy.interval[::-1]],
    )


def _entries(found: Estimates) -> Entries:
    return Entries(value=found.value, low=found.low, high=found.high)


def _matrix(found: Estimates) -> Entries:
    """The fit's own, which is a state, as the corrected entries need not be."""
    if found.low is None or found.high is None:
        return Entries(value=found.fitted[0] + 1j * found.fitted[1])
    parts = found.fitted, np.minimum(found.low, found.fitted), np.maximum(found.high, found.fitted)
    value, low, high = (x[0] + 1j * x[1] for x in parts)
    return Entries(value=value, low=low, high=high)
