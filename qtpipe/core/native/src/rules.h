// What every design's kernel computes: adjoint(rule(apply(matrix), table)), with no table of
// probabilities in between.
//
// A Hermitian matrix is packed as its real part plus its imaginary part, in rows of padded(d).
#pragma once

#include "simd.h"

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

}  // namespace qtpipe
