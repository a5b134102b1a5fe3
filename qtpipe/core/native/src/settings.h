// The kernel for a list of settings, whose cost grows with their number and not with 3^n.
// maps/pauli.py and local.py are the references.
#pragma once

#include <utility>

#include "rules.h"
#include "terms.h"

namespace qtpipe {

// The matrix becomes Pauli strings, those become each setting's terms, and the terms become its
// probabilities, a qubit at a time. The lanes hold different settings.
template <class Terms>
class SettingsMap {
 public:
  SettingsMap(Axes axes, Terms terms)
      : axes_(axes),
        terms_(std::move(terms)),
        paulis_(axes.qubits),
        values_(axes.batches() * kBatch * axes.dimension()),
        readout_(axes.batches() * axes.qubits * 2 * kBatch) {
    for (Index setting = 0; setting < axes.settings; ++setting) {
      for (Index qubit = 0; qubit < axes.qubits; ++qubit) {
        double* own = &readout_[(setting / kBatch * axes.qubits + qubit) * 2 * kBatch];
        own[setting % kBatch] = axes.of(setting, qubit).offset;
        own[setting % kBatch + kBatch] = axes.of(setting, qubit).contrast;
      }
    }
  }

  template <Rule rule, class Entry>
  void pull_back(Team& team, const double* matrix, const Entry* table, double* out) {
    paulis_.from_matrix(team, matrix);
    terms_.forward(team, paulis_, values_.data());
    team.share(axes_.batches(), [&](Index batch, Index) {
      const Index first = axes_.position(batch * kBatch, 0);
      descend<rule>(axes_.dimension(), values_.vectors() + first / kLanes, table + first,
                    readout_.vectors() + batch * axes_.qubits * 4);
    });
    terms_.backward(team, values_.data(), paulis_);
    paulis_.to_matrix(team, out);
  }

 private:
  // Turn the `size` terms of the last qubits into the gradient with respect to them. Each takes two
  // vectors, as do the first qubit's offset and its contrast, which `readout` starts with.
  template <Rule rule, class Entry>
  static void descend(Index size, Vec* values, const Entry* table, const Vec* readout) {
    const Vec offset[2] = {readout[0], readout[1]}, contrast[2] = {readout[2], readout[3]};
    Vec* __restrict zero = values, * __restrict one = values + size;
    for (Index i = 0; i < size; i += 2) {
      QT_UNROLL for (Index j = 0; j < 2; ++j) {
        const Vec total = zero[i + j];
        zero[i + j] = offset[j] * total + contrast[j] * one[i + j];
        one[i + j] = total - zero[i + j];
      }
    }
    if (size == 2) {
      combine<rule>(zero[0], zero[1], table);
      combine<rule>(one[0], one[1], table + kBatch);
    } else {
      descend<rule>(size / 2, zero, table, readout + 4);
      descend<rule>(size / 2, one, table + size * kLanes, readout + 4);
    }
    for (Index i = 0; i < size; i += 2) {
      QT_UNROLL for (Index j = 0; j < 2; ++j) {
        const Vec difference = zero[i + j] - one[i + j];
        zero[i + j] = one[i + j] + offset[j] * difference;
        one[i + j] = contrast[j] * difference;
      }
    }
  }

  Axes axes_;
  Terms terms_;
  PauliStrings paulis_;
  Buffer values_, readout_;
};

}  // namespace qtpipe
