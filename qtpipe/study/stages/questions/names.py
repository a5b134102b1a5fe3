"""The names in the questions' config, cells and tables. Planning imports this, so it is light."""

BOUND, CHAIN = "Fisher", "chain"
TABLES = ("risks", "summary", "times")
# The estimators of trials.py, each as the page introduces it.
TRIAL_NAMES = {
    "scoring": "two Fisher-scoring steps from PLS, cut to the rank that stands above the noise",
    "quasiNewton": "six L-BFGS steps from PLS, cut to the rank that stands above the noise",
    "filledPLS": "PLS with zero for each Pauli string that was not measured",
    "filledSteps": "20 L-BFGS steps on the likelihood from filledPLS",
}
# Each kind of true state, with its name among the families of states.
KINDS = {"random": "spectrum", "product": "random_product", "stabiliser": "stabiliser"}
# These have impossible outcomes in Pauli bases, and so no bound. They borrow a nearby state's.
WITHOUT_A_BOUND = ("stabiliser",)


def state_name(kind: str, rank: int) -> str:
    return f"{kind}-r{rank}"


def kind_and_rank(name: str) -> tuple[str, int]:
    kind, _, rank = name.rpartition("-r")
    return kind, int(rank)
