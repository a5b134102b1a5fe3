// Eigenvalues and eigenvectors of many small Hermitian matrices, one in each lane of a register.
//
// Householder reflections make a matrix tridiagonal, and the QL algorithm with Wilkinson's shift
// makes that diagonal. A lane that is done waits unchanged, so no result depends on its neighbours.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include "simd.h"

namespace qtpipe {

using Mask = decltype(Register{} > Register{});

struct Complexes {
  Register real, imag;
};

QT_INLINE Complexes operator+(const Complexes& a, const Complexes& b) {
  return {a.real + b.real, a.imag + b.imag};
}
QT_INLINE Complexes operator-(const Complexes& a, const Complexes& b) {
  return {a.real - b.real, a.imag - b.imag};
}
QT_INLINE Complexes operator*(const Register& a, const Complexes& b) {
  return {a * b.real, a * b.imag};
}
QT_INLINE Complexes operator*(const Complexes& a, const Complexes& b) {
  return {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
}
QT_INLINE Complexes conjugate(const Complexes& a) { return {a.real, -a.imag}; }
QT_INLINE Register squared_size(const Complexes& a) { return a.real * a.real + a.imag * a.imag; }
QT_INLINE Register square_root(const Register& a) {
  Register root{};
  QT_UNROLL for (Index j = 0; j < kWidth; ++j) root[j] = std::sqrt(a[j]);
  return root;
}

class Spectra {
 public:
  Spectra(Index dimension, bool with_vectors)
      : d_(dimension),
        with_vectors_(with_vectors),
        matrix_(d_ * d_),
        column_(d_),
        rows_(d_),
        turns_(with_vectors ? d_ * d_ * kWidth : 0),
        order_(d_) {}

  // Take `count` complex matrices, at most kWidth, of which only the lower triangles are read.
  // False if one is not finite, or does not converge.
  bool solve(const double* matrices, Index count) {
    load_scaled(matrices, count);
    rows_[0].phase = {kOne, kZero};
    for (Index k = 0; k + 1 < d_; ++k) reflect(k);
    for (Index k = 0; k < d_; ++k) rows_[k].diagonal = at(k, k).real;
    rows_[d_ - 1].beside = kZero;
    for (Index k = 0; with_vectors_ && k < d_; ++k)
      for (Index i = 0; i < d_; ++i) turn(k)[i] = i == k ? kOne : kZero;
    for (Index top = 0; top + 1 < d_; ++top)
      for (Index sweeps = 0; sweep(top); ++sweeps)
        if (sweeps == kMostSweeps) return false;
    Register total{};
    for (const Row& row : rows_) total += row.diagonal * scale_;
    for (Index j = 0; j < kWidth; ++j)
      if (!std::isfinite(total[j])) return false;
    return true;
  }

  // The eigenvalues, largest first, and if wanted the eigenvectors as columns.
  void store(double* values, double* vectors, Index count) {
    for (Index j = 0; j < count; ++j) {
      std::iota(order_.begin(), order_.end(), 0);
      std::sort(order_.begin(), order_.end(),
                [&](Index a, Index b) { return rows_[a].diagonal[j] > rows_[b].diagonal[j]; });
      for (Index place = 0; place < d_; ++place) {
        values[j * d_ + place] = rows_[order_[place]].diagonal[j] * scale_[j];
        rows_[order_[place]].place[j] = place;
      }
    }
    for (Index k = 0; with_vectors_ && k < d_; ++k) {
      form_vector(k);
      for (Index j = 0; j < count; ++j) {
        double* out = vectors + 2 * (j * d_ * d_ + rows_[k].place[j]);
        for (Index i = 0; i < d_; ++i, out += 2 * d_)
          out[0] = column_[i].real[j], out[1] = column_[i].imag[j];
      }
    }
  }

 private:
  struct Row {
    Register diagonal, beside;  // of the real tridiagonal matrix; `beside` joins it to the next row
    Complexes phase;            // which made that matrix real
    Register weight;            // of this column's reflection, 1 - weight v v*
    Index place[kWidth];        // of its eigenvalue, in descending order
  };

  static constexpr Register kZero{};
  static constexpr Register kOne = kZero + 1.0;
  static constexpr Index kMostSweeps = 40;
  // Beside a largest entry of one, so much is rounding, and squares below the others count as zero.
  static constexpr double kRounding = 2e-16, kLeastColumn = 1e-100, kLeastEntry = 1e-200;

  Complexes& at(Index row, Index column) { return matrix_[column * d_ + row]; }
  Register* turn(Index k) { return reinterpret_cast<Register*>(turns_.data()) + k * d_; }

  void load_scaled(const double* matrices, Index count) {
    Register largest{};
    for (Index i = 0; i < d_; ++i)
      for (Index k = 0; k <= i; ++k) {
        Complexes entry{};
        QT_UNROLL for (Index j = 0; j < kWidth; ++j) {
          const double* in = matrices + 2 * ((std::min(j, count - 1) * d_ + i) * d_ + k);
          entry.real[j] = in[0], entry.imag[j] = k < i ? in[1] : 0;
        }
        at(i, k) = entry;
        for (const Register& part : {entry.real, -entry.real, entry.imag, -entry.imag})
          largest = part > largest ? part : largest;
      }
    // A power of two, so that scaling rounds nothing.
    for (Index j = 0; j < kWidth; ++j)
      scale_[j] = largest[j] > 0 ? std::ldexp(1.0, std::ilogb(largest[j])) : 1;
    const Register inverse = 1.0 / scale_;
    for (Index k = 0; k < d_; ++k)
      for (Index i = k; i < d_; ++i) at(i, k) = inverse * at(i, k);
  }

  // Clear column k below its first entry under the diagonal, and leave the reflection's v there.
  void reflect(Index k) {
    Complexes *v = &at(0, k), *w = column_.data();
    Register squares{};
    for (Index i = k + 1; i < d_; ++i) squares += squared_size(v[i]);
    const Register length = square_root(squares), first = squared_size(v[k + 1]);
    const Mask has_phase = first > kLeastEntry;
    const Register size = square_root(has_phase ? first : kOne);
    const Complexes phase{has_phase ? v[k + 1].real / size : kOne,
                          has_phase ? v[k + 1].imag / size : kZero};
    const Register weight =
        squares < kLeastColumn ? kZero : 1.0 / (length * (length + (has_phase ? size : kZero)));
    v[k + 1] = v[k + 1] + length * phase;
    rows_[k].beside = length, rows_[k].weight = weight;
    rows_[k + 1].phase = -kOne * (rows_[k].phase * phase);

    // With p = weight A v and w = p - (weight v* p / 2) v, the rest becomes A - v w* - w v*.
    std::fill(w + k + 1, w + d_, Complexes{});
    Register along{};
    for (Index c = k + 1; c < d_; ++c) {
      const Complexes own = v[c];
      Complexes sum = w[c] + at(c, c).real * own;
      for (Index i = c + 1; i < d_; ++i) {
        const Complexes entry = at(i, c);
        w[i] = w[i] + entry * own;
        sum = sum + conjugate(entry) * v[i];
      }
      w[c] = weight * sum;
      along += (conjugate(own) * w[c]).real;
    }
    for (Index i = k + 1; i < d_; ++i) w[i] = w[i] - (0.5 * weight * along) * v[i];
    for (Index c = k + 1; c < d_; ++c) {
      const Complexes from_v = conjugate(v[c]), from_w = conjugate(w[c]);
      for (Index i = c; i < d_; ++i) at(i, c) = at(i, c) - v[i] * from_w - w[i] * from_v;
    }
  }

  // The lanes in which more than rounding joins row i to the next.
  Mask is_joined(Index i) const {
    const Register own = rows_[i].diagonal, next = rows_[i + 1].diagonal, joint = rows_[i].beside;
    return joint * joint > kRounding * kRounding * (1 + own * own + next * next);
  }

  // One QL step on the rows from `top` down, in the lanes where row `top` is still joined to them.
  // False if there is no such lane.
  bool sweep(Index top) {
    const Register joint = rows_[top].beside;
    const Mask active = is_joined(top);
    bool any = false;
    for (Index j = 0; j < kWidth; ++j) any |= active[j] != 0;
    if (!any) return false;
    const Register half = 0.5 * (rows_[top + 1].diagonal - rows_[top].diagonal);
    const Register radius = square_root(half * half + joint * joint);
    const Register shift =
        rows_[top].diagonal - joint * joint / (half < 0 ? half - radius : half + radius);

    // The pivot is the entry of the shifted matrix on which the next rotation turns.
    Register pivot = rows_[d_ - 1].diagonal - shift, cosine = kOne, sine = kZero;
    const auto set = [&](Register& target, const Register& value) {
      target = active ? value : target;
    };
    for (Index i = d_ - 2; i >= top; --i) {
      const Mask joined = is_joined(i);
      const Register beside = joined ? rows_[i].beside : kZero;
      const Register shifted = rows_[i].diagonal - shift;
      const Register length = joined ? square_root(pivot * pivot + beside * beside) : pivot;
      const Register inverse = 1.0 / (joined ? length : kOne);
      const Register old_beside = cosine * beside, old_pivot = cosine * pivot;
      set(rows_[i + 1].beside, sine * length);
      cosine = joined ? pivot * inverse : kOne, sine = beside * inverse;
      pivot = cosine * shifted - sine * old_beside;
      set(rows_[i + 1].diagonal, old_pivot + sine * (cosine * old_beside + sine * shifted) + shift);
      if (with_vectors_) rotate(i, active ? cosine : kOne, active ? sine : kZero);
    }
    set(rows_[top].beside, sine * pivot);
    set(rows_[top].diagonal, cosine * pivot + shift);
    return true;
  }

  void rotate(Index k, const Register cosine, const Register sine) {
    Register *upper = turn(k), *lower = turn(k + 1);
    for (Index i = 0, d = d_; i < d; ++i) {
      const Register a = upper[i], b = lower[i];
      upper[i] = cosine * a - sine * b, lower[i] = sine * a + cosine * b;
    }
  }

  // Take eigenvector k of the real tridiagonal matrix back through the phases and reflections.
  void form_vector(Index k) {
    Complexes* x = column_.data();
    for (Index i = 0; i < d_; ++i) x[i] = turn(k)[i] * rows_[i].phase;
    for (Index c = d_ - 2; c >= 0; --c) {
      const Complexes* v = &at(0, c);
      Complexes overlap{};
      for (Index i = c + 1; i < d_; ++i) overlap = overlap + conjugate(v[i]) * x[i];
      overlap = rows_[c].weight * overlap;
      for (Index i = c + 1; i < d_; ++i) x[i] = x[i] - overlap * v[i];
    }
  }

  const Index d_;
  const bool with_vectors_;
  Register scale_{};
  std::vector<Complexes> matrix_, column_;
  std::vector<Row> rows_;
  Buffer turns_;  // the eigenvectors of the tridiagonal matrix
  std::vector<Index> order_;
};

// `vectors` may be null. False if a matrix was not solved.
inline bool decompose(const double* matrices, Index count, Index d, double* values,
                      double* vectors) {
  Spectra spectra(d, vectors != nullptr);
  for (Index first = 0; first < count; first += kWidth) {
    const Index taken = std::min(kWidth, count - first);
    if (!spectra.solve(matrices + 2 * first * d * d, taken)) return false;
    spectra.store(values + first * d, vectors ? vectors + 2 * first * d * d : nullptr, taken);
  }
  return true;
}

}  // namespace qtpipe
