// The likelihood of a chain and its gradient. core/chains/products.py has the same in NumPy.
//
// Each row of data picks one matrix at each step, and its probability is the top left entry of
// their product. A vector is swept from the left and kept, and one from the right then meets it.
// The rows of a batch are sorted by their matrix at every step, so each run is a matrix product.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "simd.h"

namespace qtpipe {

// `_Products` in native/products.py. Matrices are square, and padded with zeros to whole vectors.
struct Products {
  Index steps, rows, batch, size, matrices, distinct;
  const double* table;        // (steps, matrices), each a matrix
  const double* transposed;   // the same, with each matrix transposed
  const double* mixing;       // (steps, distinct, matrices): what a code sums; null if it picks one
  const std::int32_t* codes;  // (steps, rows), ascending within each batch
  const std::uint16_t* order;  // (steps, rows): the row of its batch that each code belongs to
  const double* weights;       // of each row's logarithm, in the gradient
  const double* backgrounds;   // the log of what is added to each row's product there, or null
};

// out(i) = sum over k < depth of a(i, k) b(k), or += if kAdds, for kRows rows and kVectors vectors.
template <Index kRows, Index kVectors, bool kAdds, class A, class B, class Out>
QT_INLINE void product_tile(Index row, Index column, Index depth, const A& a, const B& b,
                            const Out& out) {
  Vec sums[kRows][kVectors]{};
  for (Index k = 0; k < depth; ++k) {
    const double* line = b(k) + column;
    QT_UNROLL for (Index j = 0; j < kVectors; ++j) {
      const Vec part = load(line + j * kLanes);
      QT_UNROLL for (Index i = 0; i < kRows; ++i) sums[i][j] = sums[i][j] + a(row + i, k) * part;
    }
  }
  QT_UNROLL for (Index i = 0; i < kRows; ++i) {
    QT_UNROLL for (Index j = 0; j < kVectors; ++j) {
      double* place = out(row + i) + column + j * kLanes;
      store(place, kAdds ? load(place) + sums[i][j] : sums[i][j]);
    }
  }
}

template <bool kAdds, class A, class B, class Out>
QT_INLINE void small_product(Index rows, Index depth, Index width, const A& a, const B& b,
                             const Out& out) {
  // As many sums as the registers hold.
  constexpr Index kTall = kWidth == 2 ? 2 : 4, kWide = kWidth == 8 ? 2 : 1;
  const auto across = [&](auto tall, Index row) {
    constexpr Index kRows = decltype(tall)::value;
    Index column = 0;
    for (; column + kWide * kLanes <= width; column += kWide * kLanes)
      product_tile<kRows, kWide, kAdds>(row, column, depth, a, b, out);
    if (column < width) product_tile<kRows, 1, kAdds>(row, column, depth, a, b, out);
  };
  Index row = 0;
  for (; row + kTall <= rows; row += kTall) across(std::integral_constant<Index, kTall>{}, row);
  for (; row < rows; ++row) across(std::integral_constant<Index, 1>{}, row);
}

// One thread's sweeps. The size is kSize, which lets loops unroll, or the problem's if that is 0.
template <Index kSize>
class Sweeps {
 public:
  explicit Sweeps(const Products& problem)
      : p_(problem),
        lefts_((p_.steps + 1) * p_.batch * stride()),
        right_(p_.batch * stride()),
        next_(p_.batch * stride()),
        matrix_(stride() * stride()),
        scales_((p_.steps / kRescaleEvery + 1) * p_.batch) {}

  // The logarithms of the batch that begins at this row. Its gradient is added, unless null.
  void run(Index first, double* logs, double* gradient) {
    first_ = first;
    count_ = std::min(p_.batch, p_.rows - first);
    sweep_right(logs + first);
    if (gradient) sweep_back(logs + first, gradient);
  }

 private:
  // The vectors are brought back to unit size this often, so that no product underflows.
  static constexpr Index kRescaleEvery = 8;
  // Rounding can make an impossible outcome's probability negative.
  static constexpr double kFloor = 1e-30;

  Index size() const { return kSize ? kSize : p_.size; }
  Index stride() const { return padded(size()); }
  double* left(Index step) { return lefts_.data() + step * p_.batch * stride(); }
  double* scales(Index step) { return scales_.data() + (step - 1) / kRescaleEvery * p_.batch; }
  bool is_rescaled(Index step) const { return step % kRescaleEvery == 0 || step == p_.steps; }

  void sweep_right(double* logs) {
    for (Index row = 0; row < count_; ++row) left(0)[row * stride()] = 1, logs[row] = 0;
    for (Index step = 0; step < p_.steps; ++step) {
      each_run(step, [&](Index code, const std::uint16_t* rows, Index number) {
        apply(matrix_of(p_.table, step, code), rows, number, left(step), left(step + 1));
      });
      if (!is_rescaled(step + 1)) continue;
      for (Index row = 0; row < count_; ++row) {
        double* vector = left(step + 1) + row * stride();
        const double squared = std::max(dot(vector, vector, stride()), 1e-300);
        logs[row] += std::log(squared) / 2;
        scale(vector, scales(step + 1)[row] = 1 / std::sqrt(squared));
      }
    }
    for (Index row = 0; row < count_; ++row)
      logs[row] += std::log(std::max(left(p_.steps)[row * stride()], kFloor));
  }

  void sweep_back(const double* logs, double* gradient) {
    double *right = right_.data(), *next = next_.data();
    std::fill_n(right, count_ * stride(), 0.0);
    for (Index row = 0; row < count_; ++row) {
      const double chance = left(p_.steps)[row * stride()];
      const double odds = p_.backgrounds ? std::exp(p_.backgrounds[first_ + row] - logs[row]) : 0;
      right[row * stride()] = chance > kFloor ? p_.weights[first_ + row] / chance / (1 + odds) : 0;
    }
    for (Index step = p_.steps - 1; step >= 0; --step, std::swap(right, next)) {
      if (is_rescaled(step + 1))
        for (Index row = 0; row < count_; ++row)
          scale(right + row * stride(), scales(step + 1)[row]);
      each_run(step, [&](Index code, const std::uint16_t* rows, Index number) {
        add_gradient(gradient, step, code, rows, number, right);
        if (step) apply(matrix_of(p_.transposed, step, code), rows, number, right, next);
      });
    }
  }

  template <class Work>
  QT_INLINE void each_run(Index step, const Work& work) {
    const std::int32_t* codes = p_.codes + step * p_.rows + first_;
    const std::uint16_t* order = p_.order + step * p_.rows + first_;
    for (Index start = 0, end = 0; start < count_; start = end) {
      while (end < count_ && codes[end] == codes[start]) ++end;
      work(codes[start], order + start, end - start);
    }
  }

  QT_INLINE const double* matrix_of(const double* table, Index step, Index code) {
    const Index entries = stride() * stride();
    const double* own = table + step * p_.matrices * entries;
    if (!p_.mixing) return own + code * entries;
    const double* shares = p_.mixing + (step * p_.distinct + code) * p_.matrices;
    small_product<false>(
        1, p_.matrices, size() * stride(), [&](Index, Index k) { return shares[k]; },
        [&](Index k) { return own + k * entries; }, [&](Index) { return matrix_.data(); });
    return matrix_.data();
  }

  QT_INLINE void apply(const double* matrix, const std::uint16_t* rows, Index number,
                       const double* from, double* to) {
    small_product<false>(
        number, size(), stride(), [&](Index i, Index k) { return from[rows[i] * stride() + k]; },
        [&](Index k) { return matrix + k * stride(); },
        [&](Index i) { return to + rows[i] * stride(); });
  }

  // A matrix's gradient is the sum over its rows of left^T right.
  QT_INLINE void add_gradient(double* gradient, Index step, Index code, const std::uint16_t* rows,
                              Index number, const double* right) {
    const Index entries = stride() * stride();
    double* own = gradient + step * p_.matrices * entries;
    const double* from = left(step);
    const auto lefts = [&](Index i, Index k) { return from[rows[k] * stride() + i]; };
    const auto rights = [&](Index k) { return right + rows[k] * stride(); };
    if (!p_.mixing) {
      small_product<true>(size(), number, stride(), lefts, rights,
                          [&](Index i) { return own + code * entries + i * stride(); });
      return;
    }
    small_product<false>(size(), number, stride(), lefts, rights,
                         [&](Index i) { return matrix_.data() + i * stride(); });
    const double* shares = p_.mixing + (step * p_.distinct + code) * p_.matrices;
    small_product<true>(
        p_.matrices, 1, size() * stride(), [&](Index i, Index) { return shares[i]; },
        [&](Index) { return matrix_.data(); }, [&](Index i) { return own + i * entries; });
  }

  QT_INLINE void scale(double* vector, double factor) {
    for (Index i = 0; i < stride(); i += kLanes) store(vector + i, factor * load(vector + i));
  }

  const Products& p_;
  Buffer lefts_, right_, next_, matrix_, scales_;
  Index first_ = 0, count_ = 0;
};

// Each share is a fixed set of batches with a gradient of its own, whichever thread takes it.
template <Index kSize, class Next>
void sweep_shares(const Products& problem, Index shares, const Next& next, double* logs,
                  double* gradients) {
  Sweeps<kSize> sweeps(problem);
  const Index side = padded(problem.size), entries = problem.steps * problem.matrices * side * side;
  for (Index share = next(); share < shares; share = next()) {
    double* gradient = gradients ? gradients + share * entries : nullptr;
    if (gradient) std::fill_n(gradient, entries, 0.0);
    for (Index row = share * problem.batch; row < problem.rows; row += shares * problem.batch)
      sweeps.run(row, logs, gradient);
  }
}

}  // namespace qtpipe
