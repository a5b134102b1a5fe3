// Settings in which each qubit is measured along an axis, and the order of their counts.
#pragma once

#include "simd.h"

namespace qtpipe {

// Outcome 0 has the effect offset I + contrast (x X + y Y + z Z), and outcome 1 has the rest.
// Both numbers are 1/2 for a perfect readout. maps/axes.py makes these.
struct Axis {
  double offset, contrast, direction[3];
};

// Their tables are ordered by batch of this many settings, then by outcome, then by setting.
constexpr Index kBatch = 2 * kLanes;

struct Axes {
  const Axis* all;
  Index settings, qubits;

  const Axis& of(Index setting, Index qubit) const { return all[setting * qubits + qubit]; }
  Index dimension() const { return Index{1} << qubits; }
  Index batches() const { return (settings + kBatch - 1) / kBatch; }
  Index position(Index setting, Index outcome) const {
    return (setting / kBatch * dimension() + outcome) * kBatch + setting % kBatch;
  }
};

}  // namespace qtpipe
