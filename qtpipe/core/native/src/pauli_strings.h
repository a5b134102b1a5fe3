// The change between a packed matrix and the coefficients of the Pauli strings, from II..I to
// ZZ..Z. numerics/paulis.py is the reference.
#pragma once

#include <algorithm>
#include <vector>

#include "simd.h"
#include "team.h"

namespace qtpipe {

// For three or more qubits.
class PauliStrings {
 public:
  explicit PauliStrings(Index qubits)
      : d_(Index{1} << qubits), spread_(d_), signs_(d_ * d_), paulis_(d_ * d_) {
    for (Index i = 1; i < d_; ++i) spread_[i] = 4 * spread_[i / 2] + i % 2;
    // The transform takes iY for Y, which leaves a sign that depends on the number of Ys.
    for (Index i = 0; i < d_ * d_; ++i) {
      const int ys = __builtin_popcountll(i >> 1 & ~i & 0x5555555555555555);
      signs_[i] = (ys + 1) % 4 < 2 ? 1 : -1;
    }
    for (Index i = 0; i < 16; ++i) {
      for (Index j = 0; j < 16; ++j)
        last_two_[i][j] = butterfly(i / 4, j / 4) * butterfly(i % 4, j % 4);
    }
  }

  double* data() { return paulis_.data(); }
  const double* data() const { return paulis_.data(); }
  // The string that has X on the qubits of this subset, whose bits are those of an outcome.
  Index xs_on(Index subset) const { return spread_[subset]; }

  void from_matrix(Team& team, const double* matrix) {
    double* paulis = paulis_.data();
    team.share(4, [&](Index quarter, Index) {
      each_entry(quarter, [&](Index entry, Index string) { paulis[string] = matrix[entry]; });
      transform(paulis + quarter * d_ * d_ / 4, d_ * d_ / 4);
    });
    first_qubit(team, false);
  }

  // The adjoint, which overwrites the coefficients.
  void to_matrix(Team& team, double* matrix) {
    double* paulis = paulis_.data();
    first_qubit(team, true);
    team.share(4, [&](Index quarter, Index) {
      transform(paulis + quarter * d_ * d_ / 4, d_ * d_ / 4);
      each_entry(quarter, [&](Index entry, Index string) { matrix[entry] = paulis[string]; });
    });
  }

 private:
  static double butterfly(Index i, Index j) {
    constexpr double kMatrix[4][4] = {{1, 0, 0, 1}, {0, 1, 1, 0}, {0, 1, -1, 0}, {1, 0, 0, -1}};
    return kMatrix[i][j];
  }

  // The change between a matrix, with each qubit's row and column bit side by side, and Pauli
  // strings is the same symmetric 4 x 4 matrix on every qubit, in either direction.
  static void pass(double* values, Index stride, Index length) {
    for (double* x = values; x < values + length; x += kLanes) {
      const Vec a = load(x), b = load(x + stride), c = load(x + 2 * stride),
                e = load(x + 3 * stride);
      store(x, a + e);
      store(x + stride, b + c);
      store(x + 2 * stride, b - c);
      store(x + 3 * stride, a - e);
    }
  }

  void transform(double* values, Index size) const {
    if (size == 16) {
      Vec low{}, high{};
      QT_UNROLL for (Index i = 0; i < 16; ++i) {
        low = low + values[i] * load(last_two_[i]);
        high = high + values[i] * load(last_two_[i] + kLanes);
      }
      store(values, low);
      store(values + kLanes, high);
      return;
    }
    for (Index part = 0; part < 4; ++part) transform(values + part * size / 4, size / 4);
    pass(values, size / 4, size / 4);
  }

  // The pass over the first qubit, with the signs before or after it.
  void first_qubit(Team& team, bool signs_first) {
    const Index quarter = d_ * d_ / 4, run = std::min<Index>(quarter, 1024);
    team.share(quarter / run, [&](Index task, Index) {
      double* __restrict values = paulis_.data() + task * run;
      const std::int8_t* __restrict signs = signs_.data() + task * run;
      if (!signs_first) pass(values, quarter, run);
      for (Index part = 0; part < 4 * quarter; part += quarter) {
        for (Index j = part; j < part + run; ++j) values[j] *= signs[j];
      }
      if (signs_first) pass(values, quarter, run);
    });
  }

  // Call visit(position in the matrix, position among the strings) over a quarter of the matrix.
  template <class Visit>
  QT_INLINE void each_entry(Index quarter, const Visit& visit) const {
    const Index half = d_ / 2, top = quarter / 2 * half, left = quarter % 2 * half;
    for (Index i = top; i < top + half; i += 4) {
      for (Index j = left; j < left + half; j += 4) {
        const Index corner = 2 * spread_[i] + spread_[j];
        QT_UNROLL for (Index k = 0; k < 16; ++k) {
          const Index row = (k >> 2 & 2) | (k >> 1 & 1), column = (k >> 1 & 2) | (k & 1);
          visit((i + row) * d_ + j + column, corner + k);
        }
      }
    }
  }

  Index d_;
  std::vector<Index> spread_;  // the bits of an index, moved to the even places
  std::vector<std::int8_t> signs_;
  Buffer paulis_;
  double last_two_[16][16] = {};
};

}  // namespace qtpipe
