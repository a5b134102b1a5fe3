// The kernel that acts on the factor A of rho = A A* itself, and forms no d x d matrix.
// maps/axes.py is the reference.
//
// For each setting it turns A into the measured basis, where a probability is the squared length
// of a row. It scales each row by what the rule makes of that, and turns A back.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "axes.h"
#include "rules.h"
#include "team.h"

namespace qtpipe {

// For four or more qubits. A factor is laid out as in descent.h, in rows of `width` numbers.
class FactorMap {
 public:
  FactorMap(Axes axes, Index width, Index workers)
      : axes_(axes),
        d_(axes.dimension()),
        width_(width),
        starts_(spaced_rows(d_, width)),
        root_(starts_.back() + width),
        totals_(std::clamp<Index>(axes.settings / 4, 1, 16), root_),
        spaces_(workers, Space{root_, Buffer(2 * d_), Buffer(d_)}) {
    for (Index setting = 0; setting < axes.settings; ++setting) plans_.push_back(plan(setting));
  }

  // out = pull_back(root root* / norm) root
  template <Rule rule, class Entry>
  void pull_back(Team& team, const Buffer& root, double norm, const Entry* table, Buffer& out) {
    for (Index row = 0; row < d_; ++row)
      std::copy_n(root.data() + row * width_, width_, &root_[starts_[row]]);
    // The settings are summed in fixed parts, so that the order does not depend on the threads.
    const Index parts = static_cast<Index>(totals_.size());
    team.share(parts, [&](Index part, Index worker) {
      Space& space = spaces_[worker];
      std::fill_n(totals_[part].data(), root_.size(), 0.0);
      for (Index setting = part; setting < axes_.settings; setting += parts) {
        turn_forward(plans_[setting], norm, space);
        weigh<rule>(plans_[setting], table + axes_.position(setting, 0), space.weights.data());
        turn_back(plans_[setting], space, totals_[part].data());
      }
    });
    for (Index part = 1; part < parts; ++part) blend(totals_[0], 1, 1, totals_[part]);
    for (Index row = 0; row < d_; ++row)
      std::copy_n(&totals_[0][starts_[row]], width_, &out[row * width_]);
  }

 private:
  // One pass over the factor turns as many qubits as the registers have room for.
  static constexpr Index kGroup = kWidth == 8 ? 3 : 2, kRows = 1 << kGroup;

  // A qubit is turned to its axis by a phase on |1>, and then by the real matrix [1 t; -t 1], whose
  // missing cosine is left to `reading`. That takes one multiplication for each number.
  struct Qubit {
    double phase[2], tangent;
    double reading[2][2];  // [outcome][row]: its share of the turned row's squared length
  };
  struct Group {
    Index bits[kGroup];
    double tangents[kGroup];
  };
  struct Plan {
    std::vector<Qubit> qubits;  // from the last, which is the lowest bit of a row's index
    std::vector<Group> groups;
  };
  // What a pass does besides turning.
  enum class Extra : std::uint8_t { kNone, kPhaseFirst, kWeighFirst, kUnphaseAndAdd };
  struct Space {
    Buffer turned, phases, weights;
  };

  // Rows that lie a power of two apart would evict each other from the cache, so there are gaps.
  // Each bit of a row's index still adds a fixed amount to its start.
  static std::vector<Index> spaced_rows(Index d, Index width) {
    std::vector<Index> starts(d);
    for (Index row = 0; row < d; ++row) starts[row] = row * width + (row / 8 + row / 128) * kLanes;
    return starts;
  }

  static Qubit qubit_for(const Axis& axis) {
    // An axis that points down is reversed, with its outcomes, which keeps the tangent below 1.
    const double sign = axis.direction[2] < 0 ? -1 : 1, contrast = sign * axis.contrast;
    const double x = sign * axis.direction[0], y = sign * axis.direction[1];
    const double across = std::hypot(x, y), tangent = across / (1 + sign * axis.direction[2]);
    const double square = 1 / (1 + tangent * tangent);
    const double up = square * (axis.offset + contrast), down = square * (axis.offset - contrast);
    return {{across > 0 ? x / across : 1, across > 0 ? -y / across : 0},
            tangent,
            {{up, down}, {square - up, square - down}}};
  }

  // Qubits along Z need no turn. The groups are filled up with turns by zero, and are at least two.
  Plan plan(Index setting) const {
    Plan made;
    std::vector<Index> turning;
    for (Index bit = 0; bit < axes_.qubits; ++bit) {
      made.qubits.push_back(qubit_for(axes_.of(setting, axes_.qubits - 1 - bit)));
      if (made.qubits.back().tangent != 0) turning.push_back(bit);
    }
    while (!turning.empty() || made.groups.size() < 2) {
      Group group{};
      for (Index i = 0, taken = 0; i < kGroup; taken |= group.bits[i++]) {
        group.bits[i] = turning.empty() ? ~taken & (taken + 1) : Index{1} << turning.back();
        if (turning.empty()) continue;
        group.tangents[i] = made.qubits[turning.back()].tangent;
        turning.pop_back();
      }
      made.groups.push_back(group);
    }
    return made;
  }

  // Leave the turned factor and its rows' squared lengths in `space`.
  void turn_forward(const Plan& plan, double norm, Space& space) const {
    double *real = space.phases.data(), *imag = real + d_;
    real[0] = 1, imag[0] = 0;
    for (Index bit = 0, size = 1; size < d_; ++bit, size *= 2) {
      const double a = plan.qubits[bit].phase[0], b = plan.qubits[bit].phase[1];
      for (Index i = 0; i < size; ++i)
        real[size + i] = a * real[i] - b * imag[i], imag[size + i] = a * imag[i] + b * real[i];
    }
    double* turned = space.turned.data();
    pass<Extra::kPhaseFirst>(plan.groups[0], 1, root_.data(), turned, real);
    for (std::size_t i = 1; i < plan.groups.size(); ++i)
      pass<Extra::kNone>(plan.groups[i], 1, turned, turned, nullptr);
    const double unit = 1 / norm;
    for (Index row = 0; row < d_; ++row)
      space.weights[row] = unit * dot(turned + starts_[row], turned + starts_[row], width_);
  }

  // Replace the rows' squared lengths by their weights in the gradient.
  template <Rule rule, class Entry>
  void weigh(const Plan& plan, const Entry* table, double* values) const {
    read_out(plan, values, false);
    for (Index first = 0; first < d_; first += 2 * kLanes) {
      double entries[2 * kLanes];
      for (Index i = 0; i < 2 * kLanes; ++i) entries[i] = table[(first + i) * kBatch];
      Vec low = load(values + first), high = load(values + first + kLanes);
      combine<rule>(low, high, entries);
      store(values + first, low);
      store(values + first + kLanes, high);
    }
    read_out(plan, values, true);
  }

  void read_out(const Plan& plan, double* values, bool transposed) const {
    for (Index bit = 0, size = 1; size < d_; ++bit, size *= 2) {
      const auto& reading = plan.qubits[bit].reading;
      const double a = reading[0][0], b = reading[transposed][!transposed];
      const double c = reading[!transposed][transposed], e = reading[1][1];
      const auto mix = [&](Index stride) __attribute__((always_inline)) {
        for (Index first = 0; first < d_; first += 2 * stride) {
          for (Index i = first; i < first + stride; ++i) {
            const double zero = values[i], one = values[i + stride];
            values[i] = a * zero + b * one, values[i + stride] = c * zero + e * one;
          }
        }
      };
      // The compiler can vectorise a short stride only if it knows it.
      size == 1 ? mix(1) : size == 2 ? mix(2) : size == 4 ? mix(4) : mix(size);
    }
  }

  // Weigh the rows, turn them back, and add them to `total`.
  void turn_back(const Plan& plan, Space& space, double* total) const {
    double* turned = space.turned.data();
    pass<Extra::kWeighFirst>(plan.groups.back(), -1, turned, turned, space.weights.data());
    for (std::size_t i = plan.groups.size() - 2; i > 0; --i)
      pass<Extra::kNone>(plan.groups[i], -1, turned, turned, nullptr);
    pass<Extra::kUnphaseAndAdd>(plan.groups[0], -1, turned, total, space.phases.data());
  }

  // One group's real turns, or with sign -1 their transposes. `by_row` has the weights, or the real
  // and then the imaginary parts of the phases.
  template <Extra extra>
  void pass(const Group& group, double sign, const double* source, double* target,
            const double* by_row) const {
    Index rows[kRows] = {}, apart[kRows];
    double tangents[kGroup];
    for (Index k = 0; k < kGroup; ++k) {
      tangents[k] = sign * group.tangents[k];
      for (Index i = 0; i < 1 << k; ++i) rows[(1 << k) + i] = rows[i] + group.bits[k];
    }
    for (Index i = 0; i < kRows; ++i) apart[i] = starts_[rows[i]] / kLanes;
    const Index mask = rows[kRows - 1], d = d_, vectors = width_ / kLanes;
    // `first` runs through the rows in which the group's bits are all 0.
    for (Index first = 0; first < d; first = ((first | mask) + 1) & ~mask) {
      double real[kRows] = {}, imag[kRows] = {};
      QT_UNROLL for (Index i = 0; i < kRows; ++i) {
        if constexpr (extra != Extra::kNone) real[i] = by_row[first + rows[i]];
        if constexpr (extra == Extra::kPhaseFirst || extra == Extra::kUnphaseAndAdd)
          imag[i] = sign * by_row[d + first + rows[i]];
      }
      const Vec* in = reinterpret_cast<const Vec*>(source + starts_[first]);
      Vec* out = reinterpret_cast<Vec*>(target + starts_[first]);
      for (const Vec* end = in + vectors; in < end; ++in, ++out) {
        Vec x[kRows];
        QT_UNROLL for (Index i = 0; i < kRows; ++i) {
          x[i] = in[apart[i]];
          if constexpr (extra == Extra::kPhaseFirst) x[i] = times(real[i], imag[i], x[i]);
          if constexpr (extra == Extra::kWeighFirst) x[i] = real[i] * x[i];
        }
        QT_UNROLL for (Index k = 0; k < kGroup; ++k) QT_UNROLL for (Index i = 0; i < kRows; ++i) {
          if (i >> k & 1) continue;
          const Vec zero = x[i], one = x[i + (1 << k)];
          x[i] = zero + tangents[k] * one, x[i + (1 << k)] = one - tangents[k] * zero;
        }
        QT_UNROLL for (Index i = 0; i < kRows; ++i) {
          if constexpr (extra == Extra::kUnphaseAndAdd)
            x[i] = out[apart[i]] + times(real[i], imag[i], x[i]);
          out[apart[i]] = x[i];
        }
      }
    }
  }

  Axes axes_;
  Index d_, width_;
  std::vector<Index> starts_;
  Buffer root_;
  std::vector<Plan> plans_;
  std::vector<Buffer> totals_;
  std::vector<Space> spaces_;
};

}  // namespace qtpipe
