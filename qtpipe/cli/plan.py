"""`qtpipe plan`."""

import json
import textwrap
from argparse import ArgumentParser, Namespace
from typing import Any

from qtpipe.core.basics.limits import MAX_BASIS_QUBITS
from qtpipe.core.states.losses import LOSSES


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--qubits", type=int, required=True)
    add("--rank", type=int, default=1, help="of the state (default: 1)")
    add("--design", default="pauli", help="pauli, mub, or such as random100 (default: pauli)")
    add("--error", type=float, required=True, help="the error to reach")
    add("--loss", default="frobenius", help="frobenius (squared; the default), trace or operator")
    add("--confidence", type=float, default=0.95, help="of the guarantee (default: 0.95)")
    add("--json", action="store_true", help="print one JSON object")


def run(arguments: Namespace) -> int:
    from qtpipe.core.theory.shot_planner import plan_shots

    names = ("qubits", "rank", "design", "error", "loss", "confidence")
    plan = plan_shots(*(getattr(arguments, name) for name in names))
    print(json.dumps(plan) if arguments.json else _as_text(plan))
    return 0


def _as_text(plan: dict[str, Any]) -> str:
    predicted, guaranteed = plan["predicted"], plan["guaranteed"]
    prediction = (
        "From the Fisher information, and not a guarantee: the mean error of an efficient "
        "estimator that knows the rank, on random states, when shots are many. rankML comes close "
        "to it. At low rank, ML needs about a third more."
        if predicted
        else f"The Fisher prediction is computed up to {MAX_BASIS_QUBITS} qubits."
    )
    guarantee = (
        f"From the concentration bound, which is far from tight: {guaranteed['estimator']} stays "
        f"within the error with probability {plan['confidence']:g}, for every state of this rank."
        if guaranteed
        else "The theorems cover Pauli bases and 2-designs such as mub, not a few random bases."
    )
    blocks = [
        f"{LOSSES[plan['loss']].label} of {plan['error']:g} for {plan['qubits']} qubits at rank "
        f"{plan['rank']}, with the {plan['settings']:,} settings of {plan['design']}"
    ]
    for title, answer, why in (
        ("Predicted", predicted, prediction),
        ("Guaranteed", guaranteed, guarantee),
    ):
        amount = (
            "{shots:,} shots per setting, {samples:,} in all".format(**answer) if answer else "none"
        )
        blocks.append(f"{title}: {amount}\n{textwrap.indent(textwrap.fill(why, 90), '  ')}")
    return "\n\n".join(blocks)
