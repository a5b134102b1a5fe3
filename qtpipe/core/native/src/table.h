// The kernel for the whole table of Pauli settings. maps/pauli_table.py is the reference.
#pragma once

#include <algorithm>
#include <vector>

#include "pauli_strings.h"
#include "rules.h"

namespace qtpipe {

// The position of each Pauli count in the order in which TableMap reads them: the setting of the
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
class TableMap {
 public:
  TableMap(Index qubits, const double* readout, Index workers)
      : qubits_(qubits),
        rest_(Index{1} << (2 * qubits - 6)),
        readout_(readout),
        paulis_(qubits),
        results_(27 * rest_ * kLanes),
        scratch_(workers, Buffer(rest_ * kLanes)) {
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
  }

  template <Rule rule, class Entry>
  void pull_back(Team& team, const double* matrix, const Entry* table, double* out) {
    paulis_.from_matrix(team, matrix);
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
    paulis_.to_matrix(team, out);
  }

 private:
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

  Index qubits_, rest_;
  const double* readout_;
  PauliStrings paulis_;
  Buffer results_;
  std::vector<Buffer> scratch_;
  double to_outcomes_[8][8] = {}, to_terms_[8][8] = {};
};

}  // namespace qtpipe
