// The kernel for a small design of any kind.
#pragma once

#include <algorithm>

#include "rules.h"
#include "team.h"

namespace qtpipe {

// It holds a packed matrix for each effect. Their number is a multiple of 16.
class EffectMap {
 public:
  EffectMap(const double* effects, Index count, Index size)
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

}  // namespace qtpipe
