"""Size limits, checked before anything large is allocated. docs/performance.md has their basis."""

from qtpipe.errors import InputError

MAX_QUBITS = 12
MAX_REGISTER_QUBITS = 1000  # in a file, of which only parts are then fitted
MAX_TABLE_QUBITS = 11  # for all the Pauli settings
MAX_ITERATIVE_QUBITS = 10
MAX_UML_QUBITS = 7
MAX_BASIS_QUBITS = 8
MAX_COVARIANT_QUBITS = 8
MAX_CVXPY_QUBITS = 5
MAX_PROCESS_QUBITS = 5
MAX_REPEATED_QUBITS = 3
MAX_BUDGET_QUBITS = 3
MAX_DIAMOND_QUBITS = 2
MAX_CHAIN_QUBITS = 200
FEWEST_CHAIN_SHOTS = 100
MAX_CHAIN_BOND = 12
MAX_CHAIN_NOISE = 8
MAX_CHAIN_BITS = 2 * 10**8  # its qubits times its distinct rows of shots
MAX_TARGET_BOND = 64
MAX_BLOCK_QUBITS = 6  # of a chain's marginal, whose every entry has an interval
MAX_MODE_LEVELS = 100
MAX_MODE_POINTS = 300_000  # displacements
MAX_RESAMPLES = 100_000
MAX_FILE_BYTES = 2**30
MAX_SHOTS = 10**15
MAX_TABLE_ENTRIES = 4 * 10**8
MAX_TEXT_CELLS = 10**8
MAX_COLUMNS = 3**9 + 16  # a column for each setting of nine qubits, and some labels
MAX_DATA_SETS = 10**4
MAX_REPEATS = 10**4  # of a gate, in one run
MAX_MARGINAL_ENTRIES = 2**21  # of all their density matrices, which a report holds as lists
MAX_CIRCUITS = 60_000  # of a designed experiment, each of which is a file
MAX_DESIGN_ENTRIES = 2**25
MAX_RANDOMISED_ENTRIES = 2**26  # of the table, of which those estimates hold several copies
MAX_LARGEST_LOCAL_SETTINGS = 10**4  # at MAX_QUBITS, where a fit needs 0.4 MB for each

# Designs without a tensor structure factorise their d^2 x d^2 Gram matrix up to this dimension.
MAX_FACTORISED_DIMENSION = 32


# Up to this dimension an ML fit takes a fraction of a second, and a report makes one unasked.
QUICK_DIMENSION = 64
# The test of the fit refits its simulated counts up to this dimension.
MAX_REFITTED_DIMENSION = 256
# On an incomplete design, each open entry of the matrix gets its range up to this dimension.
MAX_ENTRY_RANGE_DIMENSION = 16


def default_resamples(dimension: int) -> int:
    return 200 if dimension <= 64 else 120 if dimension <= 128 else 48 if dimension <= 256 else 0


def resamples_for_the_test(dimension: int) -> int:
    """Half of their number. Large fits are slow, and their deviances scatter little."""
    if dimension > MAX_REFITTED_DIMENSION:
        return 5
    return 60 if dimension <= 32 else 30 if dimension <= 64 else 12


def most_marginals(qubits: int) -> int:
    """Of so many qubits each, in one analysis."""
    return int(max(min(MAX_DATA_SETS, MAX_MARGINAL_ENTRIES // 4**qubits), 1))


def check_entries(entries: int, limit: int, what: str) -> None:
    if entries > limit:
        raise InputError(f"{what} would hold {entries:,} numbers; the limit is {limit:,}")


def can_write_out_model(dimension: int, rank: int) -> bool:
    """Whether the Fisher information of the states of this rank fits in about a gigabyte."""
    return (2 * rank * dimension - rank**2) * dimension**2 <= 2**24
