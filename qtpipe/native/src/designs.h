// adjoint(rule(apply(matrix), table)) for a design, with no table of probabilities in between.
//
// A Hermitian matrix is packed as its real part plus its imaginary part, in rows of padded(d).
#pragma once

#include <algorithm>
#include <vector>

#include "simd.h"
#include "team.h"

namespace qtpipe {

enum class Rule : std::uint8_t { kRatio, kRatioToSquare, kProduct, kTableAlone };

constexpr double kLeastProbability = 1e-30;

// Replace two vectors of probabilities by what the rule makes of them and of the table.
template <Rule rule, class Entry>
QT_INLINE void combine(Vec& first, Vec& second, const Entry* table) {
  const Vec a = load(table), b = load(table + kLanes);
  if constexpr (rule == Rule::kTableAlone) {
    first = a, second = b;
  } else if constexpr (rule == Rule::kProduct) {
    first = first * a, second = second * b;
  } else {
    Vec p = at_least(first, kLeastProbability), q = at_least(second, kLeastProbability);
    if constexpr (rule == Rule::kRatioToSquare) p = p * p, q = q * q;
    const Vec shared = reciprocal(p * q);  // division is the slowest step, so two share one
    first = a * q * shared, second = b * p * shared;
  }
}

// Any small design, as a packed matrix for each effect. Their number is a multiple of 16.
class DenseMap {
 public:
  DenseMap(const double* effects, Index count, Index size)
      : effects_(effects), count_(count), size_(size) {}

  template <Rule rule, class Entry>
  void pull_back(Team&, const double* matrix, const Entry* table, double* out) const {
    std::fill(out, out + size_, 0.0);
    for (Index first = 0; first < count_; first += 2 * kLanes) {
      const double* block = effects_ + first * size_;
      double values[2 * kLanes];
      for (Index i = 0; i < 2 * kLanes; ++i) values[i] = dot(block + i * size_, matrix, size_);
      Vec low = load(values), high = load(values + kLanes);
      combine<rule>(low, high, table + first);
      store(values, low);
      store(values + kLanes, high);
      for (Index j = 0; j < size_; j += kLanes) {
        Vec total = load(out + j);
        QT_UNROLL for (Index i = 0; i < 2 * kLanes; ++i) total =
            total + values[i] * load(block + i * size_ + j);
        store(out + j, total);
      }
    }
  }

 private:
  const double* effects_;
  Index count_, size_;
};

// The position of each Pauli count in the order in which PauliMap reads them: the setting of the
// first three qubits, then each other qubit's setting and outcome, then the first three outcomes.
inline Index setting_offset(Index setting, Index qubits) {
  Index offset = 0, stride = kLanes;
  for (Index qubit = qubits; qubit > 3; --qubit, setting /= 3, stride *= 6)
    offset += setting % 3 * 2 * stride;
  return offset + setting * stride;
}
inline Index outcome_offset(Index outcome, Index qubits) {
  Index offset = 0, stride = kLanes;
  for (Index qubit = qubits; qubit > 3; --qubit, outcome /= 2, stride *= 6)
    offset += outcome % 2 * stride;
  return offset + outcome;
}

// All Pauli settings of three or more qubits. Outcome 0 of qubit q has the effect
// readout[2q] I + readout[2q + 1] P, and outcome 1 has the rest.
//
// The lanes hold the outcomes of the first three qubits. Each of their 27 settings is a task that
// goes depth first through the other qubits, down to probabilities and back up.
class PauliMap {
 public:
  PauliMap(Index qubits, const double* readout, Index workers)
      : qubits_(qubits),
        d_(Index{1} << qubits),
        rest_(d_ * d_ / 64),
        readout_(readout),
        spread_(d_),
        signs_(d_ * d_),
        paulis_(d_ * d_),
        results_(27 * rest_ * kLanes),
        scratch_(workers, Buffer(rest_ * kLanes)) {
    for (Index i = 1; i < d_; ++i) spread_[i] = 4 * spread_[i / 2] + i % 2;
    // The transform takes iY for Y, which leaves a sign that depends on the number of Ys.
    for (Index i = 0; i < d_ * d_; ++i) {
      const int ys = __builtin_popcountll(i >> 1 & ~i & 0x5555555555555555);
      signs_[i] = (ys + 1) % 4 < 2 ? 1 : -1;
    }
    for (Index term = 0; term < 8; ++term) {
      for (Index outcome = 0; outcome < 8; ++outcome) {
        double weight = 1;
        for (Index q = 0; q < 3; ++q) {
          const bool has_pauli = term >> (2 - q) & 1, is_one = outcome >> (2 - q) & 1;
          const double zero = readout[2 * q + has_pauli];
          weight *= is_one ? !has_pauli - zero : zero;
        }
        to_outcomes_[term][outcome] = to_terms_[outcome][term] = weight;
      }
    }
    for (Index i = 0; i < 16; ++i) {
      for (Index j = 0; j < 16; ++j)
        last_two_[i][j] = butterfly(i / 4, j / 4) * butterfly(i % 4, j % 4);
    }
  }

  template <Rule rule, class Entry>
  void pull_back(Team& team, const double* matrix, const Entry* table, double* out) {
    to_paulis(team, matrix);
    Index entries = kLanes;
    for (Index qubit = 3; qubit < qubits_; ++qubit) entries *= 6;
    team.share(27, [&](Index setting, Index worker) {
      Vec* values = results_.vectors() + setting * rest_;
      gather(setting, values);
      const Entry* own = table + setting * entries;
      if (qubits_ == 3) {
        double twice[2 * kLanes] = {};
        std::copy(own, own + kLanes, twice);
        Vec spare = values[0];
        combine<rule>(values[0], spare, twice);
      } else {
        descend<rule>(qubits_ - 3, values, own, scratch_[worker].vectors());
      }
      for (Index j = 0; j < rest_; ++j) values[j] = mix(to_terms_, lanes(values + j), 1);
    });
    scatter(team);
    from_paulis(team, out);
  }

 private:
  static double butterfly(Index i, Index j) {
    constexpr double kMatrix[4][4] = {{1, 0, 0, 1}, {0, 1, 1, 0}, {0, 1, -1, 0}, {1, 0, 0, -1}};
    return kMatrix[i][j];
  }
  static const double* lanes(const Vec* vector) { return reinterpret_cast<const double*>(vector); }
  static QT_INLINE Vec mix(const double (&weights)[8][8], const double* values, Index stride) {
    Vec total{};
    QT_UNROLL for (Index i = 0; i < 8; ++i) total = total + values[i * stride] * load(weights[i]);
    return total;
  }

  // Where the strings start that have, on the first three qubits, this setting's letters or I.
  Index start(Index setting, Index term) const {
    const Index letters[3] = {setting / 9 + 1, setting / 3 % 3 + 1, setting % 3 + 1};
    return ((term >> 2) * letters[0] * 16 + (term >> 1 & 1) * letters[1] * 4 +
            (term & 1) * letters[2]) *
           rest_;
  }

  void gather(Index setting, Vec* values) const {
    const double* sources[8];
    for (Index term = 0; term < 8; ++term) sources[term] = paulis_.data() + start(setting, term);
    for (Index j = 0; j < rest_; ++j) {
      Vec total{};
      QT_UNROLL for (Index i = 0; i < 8; ++i) total = total + sources[i][j] * load(to_outcomes_[i]);
      values[j] = total;
    }
  }

  void scatter(Team& team) {
    const Index run = std::min<Index>(rest_, 256);
    team.share(rest_ / run, [&](Index task, Index) {
      double* paulis = paulis_.data() + task * run;
      for (Index head = 0; head < 64; ++head) std::fill_n(paulis + head * rest_, run, 0.0);
      for (Index setting = 0; setting < 27; ++setting) {
        const double* values = results_.data() + (setting * rest_ + task * run) * kLanes;
        QT_UNROLL for (Index term = 0; term < 8; ++term) {
          double* __restrict target = paulis + start(setting, term);
          for (Index j = 0; j < run; ++j) target[j] += values[j * kLanes + term];
        }
      }
    });
  }

  // Turn the 4^depth expectations of the last qubits into the gradient with respect to them.
  template <Rule rule, class Entry>
  void descend(Index depth, Vec* values, const Entry*& table, Vec* scratch) const {
    if (depth == 1) return fixed<rule, 1>(values, table);
    if (depth == 2) return fixed<rule, 2>(values, table);
    const Index size = Index{1} << (2 * depth - 2);
    branch(depth, size, values, scratch, [&](Vec* zero, Vec* one) {
      descend<rule>(depth - 1, zero, table, scratch + 3 * size);
      descend<rule>(depth - 1, one, table, scratch + 3 * size);
    });
  }

  template <Rule rule, Index depth, class Entry>
  QT_INLINE void fixed(Vec* values, const Entry*& table) const {
    constexpr Index kSize = Index{1} << (2 * depth - 2);
    Vec scratch[3 * kSize];
    branch(depth, kSize, values, scratch, [&](Vec* zero, Vec* one) __attribute__((always_inline)) {
      if constexpr (depth == 1) {
        combine<rule>(*zero, *one, table);
        table += 2 * kLanes;
      } else {
        fixed<rule, depth - 1>(zero, table);
        fixed<rule, depth - 1>(one, table);
      }
    });
  }

  // One qubit: for each setting, split into its two outcomes, visit them, and join them again.
  template <class Visit>
  QT_INLINE void branch(Index depth, Index size, Vec* __restrict values, Vec* __restrict scratch,
                        const Visit& visit) const {
    const double offset = readout_[2 * (qubits_ - depth)];
    const double contrast = readout_[2 * (qubits_ - depth) + 1];
    Vec *zero = scratch, *one = scratch + size, *identity = scratch + 2 * size;
    QT_UNROLL for (Index letter = 1; letter < 4; ++letter) {
      Vec* pauli = values + letter * size;
      for (Index j = 0; j < size; ++j) {
        zero[j] = offset * values[j] + contrast * pauli[j];
        one[j] = values[j] - zero[j];
      }
      visit(zero, one);
      for (Index j = 0; j < size; ++j) {
        const Vec difference = zero[j] - one[j];
        const Vec mean = one[j] + offset * difference;
        pauli[j] = contrast * difference;
        (letter == 3 ? values : identity)[j] = letter == 1 ? mean : identity[j] + mean;
      }
    }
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

  void to_paulis(Team& team, const double* matrix) {
    double* paulis = paulis_.data();
    team.share(4, [&](Index quarter, Index) {
      each_entry(quarter, [&](Index entry, Index string) { paulis[string] = matrix[entry]; });
      transform(paulis + quarter * d_ * d_ / 4, d_ * d_ / 4);
    });
    first_qubit(team, false);
  }

  void from_paulis(Team& team, double* matrix) {
    double* paulis = paulis_.data();
    first_qubit(team, true);
    team.share(4, [&](Index quarter, Index) {
      transform(paulis + quarter * d_ * d_ / 4, d_ * d_ / 4);
      each_entry(quarter, [&](Index entry, Index string) { matrix[entry] = paulis[string]; });
    });
  }

  Index qubits_, d_, rest_;
  const double* readout_;
  std::vector<Index> spread_;  // the bits of an index, moved to the even places
  std::vector<std::int8_t> signs_;
  Buffer paulis_, results_;
  std::vector<Buffer> scratch_;
  double to_outcomes_[8][8] = {}, to_terms_[8][8] = {}, last_two_[16][16] = {};
};

}  // namespace qtpipe
