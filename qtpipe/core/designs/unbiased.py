"""A complete set of mutually unbiased bases for qubits, which is a 2-design."""

import numpy as np

from qtpipe.core.basics.limits import MAX_BASIS_QUBITS
from qtpipe.core.designs.bases import BasisDesign
from qtpipe.core.designs.design import Design
from qtpipe.errors import whole_number

# An irreducible polynomial over GF(2) for each degree, as the bits of its coefficients.
_MODULI = {1: 0x3, 2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x83, 8: 0x11B}


def mub_design(qubits: int) -> Design:
    """The d + 1 bases in which any two vectors of different bases overlap by 1/d.

    Besides the standard basis there is one for each a in GF(d), with vectors
    i^(x.S.x) (-1)^(b.x) / sqrt(d). S[j, k] is the constant term of a t^(j+k). Two such matrices
    differ by one that is invertible mod 2, which makes their bases unbiased.
    """
    n = whole_number(qubits, "qubits, with unbiased bases,", 1, MAX_BASIS_QUBITS)
    d = 2**n
    element, terms = np.arange(d), []
    for _ in range(2 * n - 1):
        terms.append(element & 1)
        element = (element << 1) ^ np.where(element >> (n - 1), _MODULI[n], 0)
    forms = np.array(terms).T[:, np.add.outer(np.arange(n), np.arange(n))]
    bits = (np.arange(d)[:, None] >> np.arange(n)) & 1
    phases = np.array([1, 1j, -1, -1j])[np.einsum("xj,ajk,xk->ax", bits, forms, bits) % 4]
    kets = phases[:, None, :] * (-1.0) ** (bits @ bits.T) / np.sqrt(d)
    return BasisDesign(np.concatenate([np.eye(d)[None], kets]), for_qubits=True)
