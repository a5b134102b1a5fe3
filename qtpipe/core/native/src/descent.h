// L-BFGS on the factor A of rho = A A* / Tr(A A*). solvers/descent.py explains the method,
// and is the reference for it.
//
// A factor is a real matrix of d rows, with each entry's real and imaginary part side by side.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "channels.h"
#include "matrices.h"

namespace qtpipe {

struct Goal {
  double gap;   // stop once the Frank-Wolfe gap is proven to be below this, if it is positive
  double gain;  // or once the predicted gain of a step is below this
  Index steps;
};

struct Progress {
  Index steps;
  double gain;
};

// `Objective` writes the packed gradient(rho, out) and curvature(rho, out). If it
// acts_on_factors(), a step needs only their products with the root, and rho and the slack are
// formed when asked for.
template <class Objective>
class Descent {
 public:
  Descent(Team& team, Objective& objective, Index d, Index inputs, Index rank, bool certifies)
      : team_(team),
        objective_(objective),
        d_(d),
        inputs_(inputs),
        stride_(padded(d)),
        rank_(rank),
        width_(padded(2 * rank)),
        input_side_(team, inputs, d * width_),
        point_(d * width_, d * stride_),
        trial_(point_),
        step_(d * width_),
        work_(step_),
        spare_(step_),
        turned_(2 * rank * (stride_ + kLanes)),
        scaling_(width_ * width_),
        curvature_(rank),
        shifted_(certifies ? d : 0),
        pairs_(kMemory + 1, Pair{step_, step_}) {}

  // `root` is a complex d x rank matrix, which this improves. It leaves the packed `slack` there.
  template <class Cancelled>
  Progress run(double* root, double* slack, Goal goal, const Cancelled& cancelled) {
    for (Index i = 0; i < d_; ++i)
      std::copy_n(root + 2 * i * rank_, 2 * rank_, &point_.root[i * width_]);
    evaluate(point_);
    stored_ = 0;
    gain_ = 0.25;
    double reach = 1;
    Progress progress{0, 0};
    // A proof costs about d^3, and a step d^2 (rank + a few).
    const Index check_every = 1 + d_ / 32;
    for (;; ++progress.steps) {
      if (progress.steps % kRescaleEvery == 0) rescale(progress.steps);
      choose_direction();
      progress.gain = std::abs(dot(point_.slope, step_));
      if (progress.steps == goal.steps || progress.gain < goal.gain || cancelled()) break;
      if (goal.gap > 0 && progress.steps % check_every == 0 && is_within(goal.gap, progress.gain))
        break;
      reach = try_step(reach);
    }
    find_slack(point_);
    for (Index i = 0; i < d_; ++i) {
      std::copy_n(&point_.root[i * width_], 2 * rank_, root + 2 * i * rank_);
      std::copy_n(&point_.slack[i * stride_], d_, slack + i * d_);
    }
    return progress;
  }

 private:
  static constexpr Index kMemory = 5, kRescaleEvery = 8, kBendFrom = 64;

  struct Point {
    Point(Index factor, Index matrix) : root(factor), slope(factor), rho(matrix), slack(matrix) {}
    Buffer root, slope, rho, slack;
    double norm = 0;
    bool has_slack = false;
  };
  struct Pair {
    Buffer move, change;
    double weight = 0, share = 0;
  };

  void evaluate(Point& point) {
    if (inputs_ > 1) input_side_.normalise(point.root);
    point.norm = dot(point.root, point.root);
    point.has_slack = false;
    const double unit = 1 / point.norm;
    if (objective_.acts_on_factors()) {
      objective_.gradient_on(point.root, point.norm, point.slope);
      blend(point.slope, 2 * unit, -2 * unit * unit * dot(point.root, point.slope), point.root);
      return;
    }
    find_slack(point);
    apply(point.slack, point.root, 2 * unit, point.slope);
    if (inputs_ > 1) input_side_.constrain(point.root, point.norm, point.slope, point.slack, d_);
  }

  void find_slack(Point& point) {
    if (std::exchange(point.has_slack, true)) return;
    const Index stride = stride_ + kLanes;
    const double unit = 1 / point.norm;
    for (Index i = 0; i < d_; ++i) {
      for (Index j = 0; j < 2 * rank_; j += 2) {
        const double x = point.root[i * width_ + j], y = point.root[i * width_ + j + 1];
        turned_[j * stride + i] = (x - y) * unit;
        turned_[(j + 1) * stride + i] = (x + y) * unit;
      }
    }
    multiply(team_, {point.root.data(), width_, 1}, {turned_.data(), stride},
             {point.rho.data(), stride_}, d_, stride_, 2 * rank_);
    objective_.gradient(point.rho.data(), point.slack.data());
    const double mean = dot(point.slack, point.rho);
    for (Index i = 0; i < d_; ++i) point.slack[i * stride_ + i] -= mean;
  }

  // out = scale * H * factor, for the Hermitian H = ((1 + i) packed + (1 - i) packed^T) / 2.
  void apply(const Buffer& packed, const Buffer& factor, double scale, Buffer& out) {
    const View matrix{packed.data(), stride_, 1};
    for (const double sign : {1.0, -1.0}) {
      const double* __restrict in = factor.data();
      double* __restrict turned = work_.data();
      for (Index i = 0, size = d_ * width_; i < size; i += 2) {
        turned[i] = (in[i] - sign * in[i + 1]) * (scale / 2);
        turned[i + 1] = (in[i + 1] + sign * in[i]) * (scale / 2);
      }
      multiply(team_, sign > 0 ? matrix : matrix.transposed(), {work_.data(), width_},
               {out.data(), width_}, d_, width_, d_, sign < 0);
    }
  }

  void rescale(Index steps) {
    if (objective_.acts_on_factors()) {
      objective_.curvature_on(point_.root, point_.norm, spare_);
      blend(spare_, 1 / point_.norm, 0, spare_);
    } else {
      objective_.curvature(point_.rho.data(), trial_.slack.data());
      apply(trial_.slack, point_.root, 1 / point_.norm, spare_);
    }
    // Where the slack costs several steps, it is enough to measure it early on.
    if (steps <= kRescaleEvery) find_slack(point_);
    if (point_.has_slack)
      spread_ = std::sqrt(dot(point_.slack, point_.slack) / static_cast<double>(d_));
    multiply(team_, {point_.root.data(), 1, width_}, {spare_.data(), width_},
             {scaling_.data(), width_}, 2 * rank_, width_, d_);
    double largest = 0;
    for (Index i = 0; i < rank_; ++i) {
      const double *upper = &scaling_[2 * i * width_], *lower = upper + width_;
      for (Index j = 0; j < rank_; ++j) {
        curvature_.real(i, j) = upper[2 * j] + lower[2 * j + 1];
        curvature_.imag(i, j) = upper[2 * j + 1] - lower[2 * j];
      }
      largest = std::max(largest, curvature_.real(i, i));
    }
    const double share = std::min(0.5, 2 / std::sqrt(static_cast<double>(d_)));
    const double damping = share * spread_ + 1e-14 * largest * point_.norm + 1e-300;
    for (Index i = 0; i < rank_; ++i) curvature_.real(i, i) += damping;
    curvature_.invert();
    for (Index i = 0; i < rank_; ++i) {
      double *upper = &scaling_[2 * i * width_], *lower = upper + width_;
      for (Index j = 0; j < rank_; ++j) {
        upper[2 * j] = lower[2 * j + 1] = curvature_.real(i, j) * point_.norm;
        upper[2 * j + 1] = curvature_.imag(i, j) * point_.norm;
        lower[2 * j] = -upper[2 * j + 1];
      }
    }
  }

  void scale(const Buffer& factor, Buffer& out) {
    multiply(team_, {factor.data(), width_, 1}, {scaling_.data(), width_}, {out.data(), width_}, d_,
             width_, 2 * rank_);
  }

  Pair& pair(Index age) { return pairs_[(stored_ - 1 - age) % (kMemory + 1)]; }

  void choose_direction() {
    const Index known = std::min(stored_, kMemory);
    spare_ = point_.slope;
    for (Index age = 0; age < known; ++age) {
      Pair& own = pair(age);
      own.share = own.weight * dot(own.move, spare_);
      blend(spare_, 1, -own.share, own.change);
    }
    scale(spare_, step_);
    blend(step_, -gain_, 0, step_);
    for (Index age = known - 1; age >= 0; --age) {
      const Pair& own = pair(age);
      blend(step_, 1, -own.share - own.weight * dot(own.change, step_), own.move);
    }
  }

  // Returns the share of a full step that the next one may take.
  double try_step(double reach) {
    const double longest = 0.25 * std::sqrt(point_.norm / (dot(step_, step_) + 1e-300));
    const double length = std::min(reach, longest);
    blend(step_, length, 0, step_);
    if (d_ >= kBendFrom && inputs_ == 1) bend_step();
    trial_.root = point_.root;
    blend(trial_.root, 1, 1, step_);
    evaluate(trial_);
    const double before = dot(point_.slope, step_), after = dot(trial_.slope, step_);
    const bool accepted = after <= -0.9 * before;
    ++stored_;
    Pair& newest = pair(0);
    std::swap(newest.move, step_);
    newest.change = trial_.slope;
    blend(newest.change, 1, -1, point_.slope);
    const double product = dot(newest.move, newest.change);
    const bool usable = (accepted || after < -20 * before) && product > 0;
    newest.weight = usable ? 1 / product : 0;
    if (usable) {
      scale(newest.change, spare_);
      gain_ = product / dot(newest.change, spare_);
    }
    if (accepted) std::swap(point_, trial_);
    return accepted ? std::min(1.0, 4 * reach) : length * (usable ? 0.9 : 0.5);
  }

  // Take back the length that a column would gain only because it turns along a straight line.
  void bend_step() {
    for (Index j = 0; j < width_; j += kLanes) {
      Vec own{}, along{}, moved{};
      for (Index at = j; at < d_ * width_; at += width_) {
        const Vec a = load(&point_.root[at]), s = load(&step_[at]);
        own = own + a * a, along = along + a * s, moved = moved + s * s;
      }
      double shrink[kLanes];
      for (Index i = 0; i < kLanes; i += 2) {
        const auto column = [&](const Vec& sums) { return lane(sums, i) + lane(sums, i + 1); };
        const double square = column(own) + 1e-300, growth = column(along) / square;
        const double across = column(moved) / square - growth * growth;
        const double excess = across / std::max((1 + growth) * (1 + growth), 1.0);
        shrink[i] = shrink[i + 1] = 1 - 1 / std::sqrt(1 + std::clamp(excess, 0.0, 1.0));
      }
      for (Index at = j; at < d_ * width_; at += width_) {
        const Vec s = load(&step_[at]);
        store(&step_[at], s - load(shrink) * (load(&point_.root[at]) + s));
      }
    }
  }

  // The gap is at most `gap` exactly if slack + gap I is positive.
  bool is_within(double gap, double gain) {
    if (gain > 10 * gap) return false;  // no step could then gain so much
    find_slack(point_);
    for (Index i = 0; i < d_; ++i) {
      for (Index j = i; j < d_; ++j) {
        const double upper = point_.slack[i * stride_ + j], lower = point_.slack[j * stride_ + i];
        shifted_.real(i, j) = (upper + lower) / 2 + (i == j ? gap : 0);
        shifted_.imag(i, j) = (upper - lower) / 2;
      }
    }
    return shifted_.is_positive_definite();
  }

  Team& team_;
  Objective& objective_;
  Index d_, inputs_, stride_, rank_, width_;
  InputSide input_side_;
  Point point_, trial_;
  Buffer step_, work_, spare_, turned_, scaling_;
  Hermitian curvature_, shifted_;
  std::vector<Pair> pairs_;
  Index stored_ = 0;
  double gain_ = 0;
  double spread_ = 0;  // the root mean square eigenvalue of the slack
};

}  // namespace qtpipe
