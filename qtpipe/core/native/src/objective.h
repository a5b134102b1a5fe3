// The objective that descent.h minimises, on whichever kernel native/kernels.py chose.
#pragma once

#include <optional>
#include <variant>

#include "effects.h"
#include "factor.h"
#include "settings.h"
#include "table.h"

namespace qtpipe {

// NOLINTNEXTLINE(performance-enum-size): Python fills a whole Index
enum class Kernel : Index { kEffects, kTable, kPauliSettings, kLocalSettings };

// A stack of objectives on one design. Each field has its twin in Python.
struct Problem {
  Index dimension;
  Index inputs;  // the dimension of a channel's input, or 1 for a state
  Index qubits, settings, outcomes;
  Kernel kernel;
  const void* design;  // the effects, the readout or the axes, as that kernel takes them
  Index entries;       // of one arranged table
  const void* tables;
  Index table_stride;  // 0 if all the data sets share one table
  Index narrow;        // whether the tables hold 16-bit whole numbers, and not doubles
  Index squares;       // whether the tables are the weights of squares, and not counts
  const double* scales;
  const double* linear;  // a packed d x d term of each gradient, or null
  Index threads;

  Axes axes() const { return {static_cast<const Axis*>(design), settings, qubits}; }
};

class Objective {
 public:
  // With a `factor_rank` it also acts on factors of that rank. That is for a likelihood on a list
  // of settings, with no linear term.
  Objective(const Problem& problem, Team& team, Index factor_rank = 0)
      : problem_(problem),
        team_(team),
        stride_(padded(problem.dimension)),
        map_(map_for(problem, team.size())) {
    if (factor_rank) factor_map_.emplace(problem.axes(), padded(2 * factor_rank), team.size());
  }

  void choose(Index row) { row_ = row; }

  void gradient(const double* rho, double* out) {
    const Index d = problem_.dimension;
    if (problem_.squares) {
      pull_back<Rule::kProduct>(rho, out, problem_.scales[row_]);
    } else {
      pull_back<Rule::kRatio>(rho, out, -problem_.scales[row_]);
    }
    for (Index i = 0; problem_.linear && i < d; ++i) {
      for (Index j = 0; j < d; ++j) out[i * stride_ + j] += problem_.linear[(row_ * d + i) * d + j];
    }
  }

  void curvature(const double* rho, double* out) {
    if (problem_.squares) {
      pull_back<Rule::kTableAlone>(rho, out, curvature_scale());
    } else {
      pull_back<Rule::kRatioToSquare>(rho, out, curvature_scale());
    }
  }

  bool acts_on_factors() const { return factor_map_.has_value(); }

  // The gradient or the curvature at root root* / norm, times the root.
  void gradient_on(const Buffer& root, double norm, Buffer& out) {
    pull_back_factor<Rule::kRatio>(root, norm, out, -problem_.scales[row_]);
  }
  void curvature_on(const Buffer& root, double norm, Buffer& out) {
    pull_back_factor<Rule::kRatioToSquare>(root, norm, out, curvature_scale());
  }

 private:
  using Map = std::variant<EffectMap, TableMap, SettingsMap<PauliTerms>, SettingsMap<LocalTerms>>;

  static Map map_for(const Problem& problem, Index workers) {
    const auto* numbers = static_cast<const double*>(problem.design);
    const Axes axes = problem.axes();
    if (problem.kernel == Kernel::kTable) return TableMap(problem.qubits, numbers, workers);
    if (problem.kernel == Kernel::kPauliSettings) return SettingsMap(axes, PauliTerms(axes));
    if (problem.kernel == Kernel::kLocalSettings)
      return SettingsMap(axes, LocalTerms(axes, workers));
    return EffectMap(numbers, problem.entries, problem.dimension * padded(problem.dimension));
  }

  double curvature_scale() const {
    return problem_.scales[row_] / static_cast<double>(problem_.outcomes);
  }

  template <class Work>
  void with_table(const Work& work) const {
    const Index first = row_ * problem_.table_stride;
    if (problem_.narrow) {
      work(static_cast<const std::uint16_t*>(problem_.tables) + first);
    } else {
      work(static_cast<const double*>(problem_.tables) + first);
    }
  }

  template <Rule rule>
  void pull_back(const double* rho, double* out, double scale) {
    with_table([&](const auto* table) {
      std::visit([&](auto& map) { map.template pull_back<rule>(team_, rho, table, out); }, map_);
    });
    for (Index i = 0, size = problem_.dimension * stride_; i < size; i += kLanes)
      store(out + i, scale * load(out + i));
  }

  template <Rule rule>
  void pull_back_factor(const Buffer& root, double norm, Buffer& out, double scale) {
    with_table([&](const auto* table) {
      if (factor_map_) factor_map_->pull_back<rule>(team_, root, norm, table, out);
    });
    blend(out, scale, 0, out);
  }

  const Problem& problem_;
  Team& team_;
  Index stride_, row_ = 0;
  Map map_;
  std::optional<FactorMap> factor_map_;
};

}  // namespace qtpipe
