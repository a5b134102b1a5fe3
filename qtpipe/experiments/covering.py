"""Covering arrays: few Pauli settings among which any K qubits see all 3^K of their own.

An array is (settings, qubits), with 0 for X, 1 for Y and 2 for Z. The searches have a fixed seed
and a fixed amount of work, so a size always gives the same array.
"""

from itertools import chain, combinations, count, product, repeat

import numpy as np

from qtpipe.core.numerics.linalg import Array

_MOST_SEARCHED_ROWS = 24  # a search for pairs lists the subsets of the rows
_MOST_SEARCHED_COLUMNS = 108  # which that many rows reach
_CHOICES = 24  # of columns, among which the search for pairs takes the one that leaves most room
_MOST_TRIED_BLOCKS = 2000
_TABU_MOVES, _TABU_LOOKUPS, _TABU_TENURE = 4000, 10**8, 4


def covering_array(qubits: int, size: int) -> Array:
    if qubits <= size + 1 or size == 1:
        rows = _all_words(size)
        return np.column_stack([rows, *[rows.sum(axis=1) % 3] * (qubits - size)])
    rng = np.random.default_rng(0)
    return _for_pairs(qubits, rng) if size == 2 else _from_hash_family(qubits, size, rng)


def line_array(qubits: int, size: int) -> Array:
    """For `size` neighbours on a line: every word, repeated along it."""
    return _all_words(size)[:, np.arange(qubits) % size]


def _all_words(length: int) -> Array:
    return np.array([*product(range(3), repeat=length)], np.int8)


def _for_pairs(qubits: int, rng: np.random.Generator) -> Array:
    if qubits > _MOST_SEARCHED_COLUMNS:
        # Three copies side by side lack only the unequal letters between a column and its copies.
        third = _for_pairs(-(-qubits // 3), rng)
        unequal = np.array([x for x in _all_words(3) if len({*x}) == 3])
        return np.vstack([np.tile(third, 3), unequal.repeat(third.shape[1], axis=1)])[:, :qubits]
    for rows in chain(range(9, _MOST_SEARCHED_ROWS), repeat(_MOST_SEARCHED_ROWS)):
        for _ in range(20 if rows < 20 else 1):
            if len(columns := _partitions(rows, qubits, rng)) == qubits:
                places = np.arange(rows)[:, None, None]
                return (columns.astype(np.int64) >> places & 1).argmax(axis=2).astype(np.int8)
            if len(columns) < 0.8 * qubits:
                break
    raise AssertionError


def _partitions(rows: int, wanted: int, rng: np.random.Generator) -> Array:
    """Up to `wanted` columns, each as the three blocks of rows that have X, Y and Z, in bit masks.

    Two columns show all nine pairs of letters if each block of one meets each block of the other.
    So the search keeps only those blocks that meet all the blocks chosen so far.
    """
    masks = np.arange(2**rows, dtype=np.uint32)
    sizes = np.bitwise_count(masks)
    blocks, columns = masks[(sizes >= rows // 3) & (sizes <= -(-rows // 3))], list[Array]()
    while len(columns) < wanted and (choices := _some_partitions(blocks, masks[-1], rng)):
        left = (blocks[(blocks & x[:, None]).all(axis=0)] for x in choices)
        blocks, column = max(zip(left, choices, strict=True), key=lambda pair: len(pair[0]))
        columns.append(column)
    return np.array(columns)


def _some_partitions(blocks: Array, everything: np.uint32, rng: np.random.Generator) -> list[Array]:
    """Triples of the sorted `blocks` that split the rows. While blocks abound, any will do."""
    found, wanted = list[Array](), _CHOICES if len(blocks) < 10**5 else 1
    for first in rng.choice(blocks, min(len(blocks), _MOST_TRIED_BLOCKS), replace=False):
        seconds = blocks[blocks & first == 0]
        thirds = everything ^ first ^ seconds
        fits = np.flatnonzero(seconds.take(np.searchsorted(seconds, thirds), mode="clip") == thirds)
        if fits.size:
            found.append(np.array([first, seconds[index := rng.choice(fits)], thirds[index]]))
        if len(found) == wanted:
            break
    return found


def _from_hash_family(qubits: int, size: int, rng: np.random.Generator) -> Array:
    """From a covering perfect hash family.

    In each of a few layers, every qubit gets a vector v = (1, ...) of `size` numbers modulo 3. The
    layer's settings give it the letter v.w, for all words w. Qubits whose vectors are independent
    see every word there. The three settings with one letter throughout are common to all layers.
    """
    vectors = np.insert(_all_words(size - 1), 0, 1, axis=1)
    subsets = np.array([*combinations(range(qubits), size)])
    tuples = vectors[np.indices([len(vectors)] * size).reshape(size, -1).T]
    independent = np.rint(np.linalg.det(tuples)) % 3 != 0
    for layers in count(2):
        # A search mends far more subsets than chance leaves, but not any number.
        if len(subsets) * (1 - independent.mean()) ** layers > 15 * qubits:
            continue
        if (family := _tabu_search(layers, subsets, independent, rng)) is not None:
            letters = np.einsum("wi,lqi->lwq", _all_words(size), vectors[family]) % 3
            return np.unique(letters.reshape(-1, qubits), axis=0)
    raise AssertionError


def _tabu_search(
    layers: int, subsets: Array, independent: Array, rng: np.random.Generator
) -> Array | None:
    """Each qubit's vector in each layer, such that every subset is independent in some layer.

    A move takes a subset that is in none, and makes the best change of one of its qubits' vectors.
    `independent` is indexed by a subset's vectors, as the digits of one number, in any order.
    """
    size, qubits = subsets.shape[1], int(subsets.max()) + 1
    choices = 3 ** (size - 1)
    digits, by_last = choices ** np.arange(size), independent.reshape(-1, choices)
    of_qubit = [np.flatnonzero((subsets == q).any(axis=1)) for q in range(qubits)]
    partners = [subsets[x][subsets[x] != q].reshape(-1, size - 1) for q, x in enumerate(of_qubit)]
    family = rng.integers(choices, size=(layers, qubits))
    serves = independent[family[:, subsets] @ digits]
    times, free_at = serves.sum(axis=0), np.zeros((qubits, layers))
    for move in range(min(_TABU_MOVES, _TABU_LOOKUPS // (layers * partners[0].size * 3))):
        if not (lacking := np.flatnonzero(times == 0)).size:
            return family
        movable = subsets[rng.choice(lacking)]
        gains = rng.random((size, layers, choices))  # which breaks ties
        for gain, q in zip(gains, movable, strict=True):
            served = serves[:, of_qubit[q]]
            layer, own = np.nonzero(times[of_qubit[q]] == served)  # no other layer serves these
            outcomes = by_last[family[layer[:, None], partners[q][own]] @ digits[:-1]]
            gain += (layer == np.arange(layers)[:, None]) @ (
                1.0 * outcomes - served[layer, own, None]
            )
            gain[np.arange(layers), family[:, q]] = gain[free_at[q] > move] = -np.inf
        place, best, vector = np.unravel_index(gains.argmax(), gains.shape)
        q = movable[place]
        family[best, q], free_at[q, best] = vector, move + _TABU_TENURE
        now = by_last[family[best, partners[q]] @ digits[:-1], vector]
        times[of_qubit[q]] += 1 * now - serves[best, of_qubit[q]]
        serves[best, of_qubit[q]] = now
    return None
