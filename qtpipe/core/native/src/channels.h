// What keeps a factor that of a channel. numerics/partial_trace.py is the reference.
//
// The rows of a factor that share an input index are contiguous. Read as one long row each, they
// turn a partial trace, and a product with M (x) I, into products of small matrices.
#pragma once

#include <algorithm>
#include <cmath>

#include "matrices.h"

namespace qtpipe {

class InputSide {
 public:
  // A factor has `size` numbers, with each entry's real and imaginary part side by side.
  InputSide(Team& team, Index inputs, Index size)
      : team_(team),
        inputs_(inputs),
        length_(size / inputs),
        both_(inputs > 1 ? 2 * size : 0),
        small_(2 * inputs * inputs) {}

  // Make Tr_out(root root*) a multiple of the identity, by Newton and Schulz's iteration.
  void normalise(Buffer& root) {
    constexpr Index kMostRounds = 100;
    for (Index round = 0; round < kMostRounds; ++round) {
      take(root);
      product_with(root);
      double mean = 0, error = 0;
      for (Index a = 0; a < inputs_; ++a) mean += real(a, a) / static_cast<double>(inputs_);
      for (Index a = 0; a < inputs_; ++a) {
        double off = 0;
        for (Index b = 0; b < inputs_; ++b)
          off += std::abs(real(a, b) - (a == b ? mean : 0)) + std::abs(imag(a, b));
        error = std::max(error, off / mean);
      }
      // It converges if the eigenvalues are below 3 in the unit taken, and 1 + error bounds them.
      const double widest = mean * std::max(1.0, (1 + error) / 2);
      const double size = std::sqrt(1 / (widest * static_cast<double>(inputs_)));
      for (Index a = 0; a < inputs_; ++a) {
        for (Index b = 0; b < inputs_; ++b) {
          real(a, b) = size * ((a == b ? 1.5 : 0) - real(a, b) / (2 * widest));
          imag(a, b) *= -size / (2 * widest);
        }
      }
      act(root, false);
      if (error < 1e-8) return;  // each round squares it
    }
  }

  // Given slope = 2 G root / norm, subtract the multiplier L (x) I of the constraint from the
  // packed G, and its part from the slope.
  void constrain(const Buffer& root, double norm, Buffer& slope, Buffer& packed, Index d) {
    take(root);
    product_with(slope);
    const Index outputs = d / inputs_, stride = padded(d);
    for (Index a = 0; a < inputs_; ++a) {
      for (Index b = 0; b < inputs_; ++b) {
        const double multiplier = (real(a, b) + imag(a, b)) * static_cast<double>(inputs_) / 2;
        for (Index o = 0; o < outputs; ++o)
          packed[(a * outputs + o) * stride + b * outputs + o] -= multiplier;
      }
    }
    blend(small_, -static_cast<double>(inputs_) / norm, 0, small_);
    act(slope, true);
  }

 private:
  double& real(Index a, Index b) { return small_[2 * a * inputs_ + b]; }
  double& imag(Index a, Index b) { return small_[(2 * a + 1) * inputs_ + b]; }

  // Hold the root, and below it the root times i.
  void take(const Buffer& root) {
    const Index size = inputs_ * length_;
    const double* __restrict in = root.data();
    double* __restrict turned = both_.data() + size;
    std::copy_n(in, size, both_.data());
    for (Index i = 0; i < size; i += 2) turned[i] = -in[i + 1], turned[i + 1] = in[i];
  }

  // The small matrix becomes the Hermitian part of Tr_out(left root*).
  void product_with(const Buffer& left) {
    team_.share(inputs_, [&](Index a, Index) {
      for (Index b = 0; b < 2 * inputs_; ++b)
        small_[2 * a * inputs_ + b] =
            dot(left.data() + a * length_, both_.data() + b * length_, length_);
    });
    for (Index a = 0; a < inputs_; ++a) {
      for (Index b = 0; b <= a; ++b) {
        const double even = (real(a, b) + real(b, a)) / 2, odd = (imag(a, b) - imag(b, a)) / 2;
        real(a, b) = real(b, a) = even;
        imag(a, b) = odd, imag(b, a) = -odd;
      }
    }
  }

  // out = (small (x) I) root, plus `out` itself if `add`.
  void act(Buffer& out, bool add) {
    multiply(team_, {small_.data(), 2 * inputs_, 1}, {both_.data(), length_}, {out.data(), length_},
             inputs_, length_, 2 * inputs_, add);
  }

  Team& team_;
  Index inputs_, length_;
  Buffer both_, small_;
};

}  // namespace qtpipe
