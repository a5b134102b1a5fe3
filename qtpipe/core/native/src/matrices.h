// Dense products and factorisations. They are here, not in BLAS, because the matrices are often
// tiny, and because BLAS may round differently with another number of threads.
#pragma once

#include <algorithm>

#include "simd.h"
#include "team.h"

namespace qtpipe {

// A real matrix with any strides, so that its transpose is one too.
struct View {
  const double* data;
  Index row_stride, column_stride;
  View transposed() const { return {data, column_stride, row_stride}; }
  View from(Index row, Index column) const {
    return {data + row * row_stride + column * column_stride, row_stride, column_stride};
  }
};

// A row-major matrix whose rows are a whole number of vectors long.
template <class Number>
struct Rows {
  Number* data;
  Index stride;
};

namespace detail {

// Sized so that a tile's sums stay in registers.
constexpr Index kTileRows = kWidth == 8 ? 8 : kWidth == 4 ? 4 : 2;
constexpr Index kTileVectors = kWidth == 8 ? 3 : 1;
constexpr Index kDepth = 256;

template <Index rows, Index vectors>
QT_INLINE void tile(View left, Rows<const double> right, Rows<double> out, Index depth, bool add) {
  Vec sums[rows][vectors];
  QT_UNROLL for (Index i = 0; i < rows; ++i) QT_UNROLL for (Index j = 0; j < vectors; ++j)
      sums[i][j] = add ? load(out.data + i * out.stride + j * kLanes) : Vec{};
  for (Index k = 0; k < depth; ++k) {
    Vec row[vectors];
    QT_UNROLL for (Index j = 0; j < vectors; ++j) row[j] =
        load(right.data + k * right.stride + j * kLanes);
    QT_UNROLL for (Index i = 0; i < rows; ++i) {
      const double factor = left.data[i * left.row_stride + k * left.column_stride];
      QT_UNROLL for (Index j = 0; j < vectors; ++j) sums[i][j] = sums[i][j] + factor * row[j];
    }
  }
  QT_UNROLL for (Index i = 0; i < rows; ++i) QT_UNROLL for (Index j = 0; j < vectors; ++j)
      store(out.data + i * out.stride + j * kLanes, sums[i][j]);
}

template <Index rows>
void strip(View left, Rows<const double> right, Rows<double> out, Index width, Index depth,
           bool add) {
  // Long strides are powers of two, which would make the rows evict each other from the cache.
  double packed[rows * kDepth];
  if (width > 32) {
    for (Index k = 0; k < depth; ++k)
      QT_UNROLL for (Index i = 0; i < rows; ++i) packed[k * rows + i] =
          left.data[i * left.row_stride + k * left.column_stride];
    left = {packed, 1, rows};
  }
  for (Index j = 0; j < width;) {
    const Rows<const double> in{right.data + j, right.stride};
    const Rows<double> part{out.data + j, out.stride};
    const Index remaining = (width - j) / kLanes;
    const Index vectors = std::min(remaining == 4 ? 2 : remaining, kTileVectors);
    if (vectors == 3) {
      tile<rows, 3>(left, in, part, depth, add);
    } else if (vectors == 2) {
      tile<rows, 2>(left, in, part, depth, add);
    } else {
      tile<rows, 1>(left, in, part, depth, add);
    }
    j += vectors * kLanes;
  }
}

}  // namespace detail

// out (rows x width) = left (rows x depth) times right, plus `out` itself if `add`. Rows are even.
inline void multiply(View left, Rows<const double> right, Rows<double> out, Index rows, Index width,
                     Index depth, bool add = false) {
  for (Index k = 0; k < depth; k += detail::kDepth) {
    const Index deep = std::min(detail::kDepth, depth - k);
    const Rows<const double> in{right.data + k * right.stride, right.stride};
    for (Index i = 0; i < rows;) {
      const Rows<double> target{out.data + i * out.stride, out.stride};
      if (rows - i >= detail::kTileRows) {
        detail::strip<detail::kTileRows>(left.from(i, k), in, target, width, deep, add || k > 0);
        i += detail::kTileRows;
      } else {
        detail::strip<2>(left.from(i, k), in, target, width, deep, add || k > 0);
        i += 2;
      }
    }
  }
}

// The same, with the rows shared out.
inline void multiply(Team& team, View left, Rows<const double> right, Rows<double> out, Index rows,
                     Index width, Index depth, bool add = false) {
  constexpr Index kBlock = 32;
  team.share((rows + kBlock - 1) / kBlock, [&](Index block, Index) {
    const Index first = block * kBlock;
    multiply(left.from(first, 0), right, {out.data + first * out.stride, out.stride},
             std::min(kBlock, rows - first), width, depth, add);
  });
}

// A Hermitian matrix, with its real and imaginary parts apart.
class Hermitian {
 public:
  explicit Hermitian(Index size)
      : size_(size), stride_(padded(size)), real_(size * stride_), imag_(size * stride_) {}
  double& real(Index i, Index j) { return real_[i * stride_ + j]; }
  double& imag(Index i, Index j) { return imag_[i * stride_ + j]; }

  // By elimination, which overwrites the matrix: all its pivots must be positive.
  bool is_positive_definite() {
    for (Index k = 0; k < size_; ++k) {
      if (!(real(k, k) > 0)) return false;
      const double inverse = 1 / real(k, k);
      for (Index i = k + 1; i < size_; ++i)
        subtract_row(i, k, real(k, i) * inverse, -imag(k, i) * inverse, i / kLanes * kLanes);
    }
    return true;
  }

  // Gauss-Jordan, for a positive definite matrix, which needs no pivoting.
  void invert() {
    for (Index k = 0; k < size_; ++k) {
      const double inverse = 1 / real(k, k);
      real(k, k) = 1;
      imag(k, k) = 0;
      for (Index j = 0; j < stride_; j += kLanes) {
        store(&real(k, j), inverse * load(&real(k, j)));
        store(&imag(k, j), inverse * load(&imag(k, j)));
      }
      for (Index i = 0; i < size_; ++i) {
        if (i == k) continue;
        const double a = real(i, k), b = imag(i, k);
        subtract_row(i, k, a, b, 0);
        real(i, k) = -a * inverse;
        imag(i, k) = -b * inverse;
      }
    }
  }

 private:
  QT_INLINE void subtract_row(Index row, Index pivot, double a, double b, Index first) {
    double *out_real = &real(row, 0), *out_imag = &imag(row, 0);
    const double *in_real = &real(pivot, 0), *in_imag = &imag(pivot, 0);
    for (Index j = first, end = stride_; j < end; j += kLanes) {
      const Vec x = load(in_real + j), y = load(in_imag + j);
      store(out_real + j, load(out_real + j) - a * x + b * y);
      store(out_imag + j, load(out_imag + j) - a * y - b * x);
    }
  }

  Index size_, stride_;
  Buffer real_, imag_;
};

}  // namespace qtpipe
