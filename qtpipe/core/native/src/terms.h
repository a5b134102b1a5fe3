// From the Pauli strings to the terms of some settings, and back.
//
// A setting has a term for each subset of the qubits: the expectation of the product of its axes on
// them. Terms are stored like a table, with the subset in place of the outcome.
#pragma once

#include <algorithm>
#include <vector>

#include "axes.h"
#include "matrices.h"
#include "pauli_strings.h"

namespace qtpipe {

// If all the axes are X, Y or Z, each term is one string.
class PauliTerms {
 public:
  explicit PauliTerms(Axes axes) : axes_(axes), strings_(axes.settings) {
    for (Index setting = 0; setting < axes.settings; ++setting) {
      for (Index qubit = 0; qubit < axes.qubits; ++qubit) {
        const double* direction = axes.of(setting, qubit).direction;
        strings_[setting] = 4 * strings_[setting] + (direction[0] == 1   ? 1
                                                     : direction[1] == 1 ? 2
                                                                         : 3);
      }
    }
  }

  void forward(Team& team, const PauliStrings& paulis, double* terms) const {
    each_term(team, paulis, [&](Index term, Index string) { terms[term] = paulis.data()[string]; });
  }

  void backward(Team& team, const double* terms, PauliStrings& paulis) const {
    const Index d = axes_.dimension();
    team.share(8, [&](Index part, Index) {
      std::fill_n(paulis.data() + part * d * d / 8, d * d / 8, 0.0);
    });
    each_term(team, paulis,
              [&](Index term, Index string) { paulis.data()[string] += terms[term]; });
  }

 private:
  // No string belongs to two subsets, so threads can share the subsets out.
  template <class Visit>
  void each_term(Team& team, const PauliStrings& paulis, const Visit& visit) const {
    team.share(axes_.dimension() / 8, [&](Index task, Index) {
      Index masks[8];
      for (Index i = 0; i < 8; ++i) masks[i] = 3 * paulis.xs_on(8 * task + i);
      for (Index setting = 0; setting < axes_.settings; ++setting) {
        const Index first = axes_.position(setting, 8 * task), string = strings_[setting];
        QT_UNROLL for (Index i = 0; i < 8; ++i) visit(first + i * kBatch, string & masks[i]);
      }
    });
  }

  Axes axes_;
  std::vector<Index> strings_;  // each setting's own, with no I in it
};

// For any axes, a term is a sum over all the strings on its subset, weighted by products of the
// axes' components. The strings form a matrix, with the first qubits (the head) in its rows and the
// others (the tail) in its columns. Each subset of the tail then takes one product of matrices.
class LocalTerms {
 public:
  LocalTerms(Axes axes, Index workers)
      : axes_(axes),
        tail_(std::min(axes.qubits - 1, axes.qubits / 2 + 1)),
        rows_(Index{1} << 2 * (axes.qubits - tail_)),
        settings_(axes.batches() * kBatch),
        starts_((Index{1} << tail_) + 1),
        sizes_(Index{1} << tail_),
        places_(Index{1} << 2 * tail_),
        row_subsets_(rows_),
        head_weights_(settings_ * rows_),
        scratch_(workers, Buffer(rows_ * kRun)) {
    const Index columns = static_cast<Index>(places_.size());
    for (Index row = 0; row < rows_; ++row) row_subsets_[row] = subset_of(row) << tail_;
    for (Index column = 0; column < columns; ++column)
      places_[column] = sizes_[subset_of(column)]++;
    for (Index i = 0; i < Index{1} << tail_; ++i) starts_[i + 1] = starts_[i] + padded(sizes_[i]);
    for (Index column = 0; column < columns; ++column)
      places_[column] += starts_[subset_of(column)];
    // An odd number of vectors, so that rows do not evict each other from the cache.
    width_ = starts_.back() | kLanes;
    sorted_ = Buffer(rows_ * width_);
    by_setting_ = Buffer(settings_ * width_);
    by_place_ = Buffer((settings_ + kRun) * width_);
    std::vector<double> products(std::max(rows_, columns));
    for (Index setting = 0; setting < axes.settings; ++setting) {
      const Index run = setting / kRun * kRun, length = run_from(run), within = setting - run;
      multiply_out(setting, 0, axes.qubits - tail_, products);
      for (Index row = 0; row < rows_; ++row)
        head_weights_[run * rows_ + row * length + within] = products[row];
      multiply_out(setting, axes.qubits - tail_, axes.qubits, products);
      for (Index column = 0; column < columns; ++column) {
        by_setting_[setting * width_ + places_[column]] = products[column];
        by_place_[run * width_ + places_[column] * length + within] = products[column];
      }
    }
  }

  void forward(Team& team, const PauliStrings& paulis, double* terms) {
    each_string(team, [&](Index string, Index place) { sorted_[place] = paulis.data()[string]; });
    team.share((settings_ + kRun - 1) / kRun, [&](Index task, Index worker) {
      const Index run = task * kRun, length = run_from(run);
      double* sums = scratch_[worker].data();
      std::fill_n(terms + axes_.position(run, 0), length * axes_.dimension(), 0.0);
      for (Index subset = 0; subset < Index{1} << tail_; ++subset) {
        const double* weights = by_place_.data() + run * width_ + starts_[subset] * length;
        multiply({&sorted_[starts_[subset]], width_, 1}, {weights, length}, {sums, length}, rows_,
                 length, sizes_[subset]);
        each_head(run, subset, [&](Index term, Index sum, const Vec& weight) {
          store(terms + term, load(terms + term) + weight * load(sums + sum));
        });
      }
    });
  }

  void backward(Team& team, const double* terms, PauliStrings& paulis) {
    team.share(Index{1} << tail_, [&](Index subset, Index worker) {
      double* sums = scratch_[worker].data();
      for (Index run = 0; run < settings_; run += kRun) {
        each_head(run, subset, [&](Index term, Index sum, const Vec& weight) {
          store(sums + sum, weight * load(terms + term));
        });
        multiply({sums, run_from(run), 1}, {&by_setting_[run * width_ + starts_[subset]], width_},
                 {&sorted_[starts_[subset]], width_}, rows_, padded(sizes_[subset]), run_from(run),
                 run > 0);
      }
    });
    each_string(team, [&](Index string, Index place) { paulis.data()[string] = sorted_[place]; });
  }

 private:
  static constexpr Index kRun = 3 * kBatch;  // settings in one product

  static Index subset_of(Index string) {
    return string ? 2 * subset_of(string / 4) + (string % 4 != 0) : 0;
  }
  Index run_from(Index setting) const { return std::min(kRun, settings_ - setting); }

  // The weight of each string on the qubits from `first` to before `end`.
  void multiply_out(Index setting, Index first, Index end, std::vector<double>& products) const {
    products[0] = 1;
    for (Index qubit = end - 1, size = 1; qubit >= first; --qubit, size *= 4) {
      for (Index letter = 1; letter < 4; ++letter) {
        const double component = axes_.of(setting, qubit).direction[letter - 1];
        for (Index i = 0; i < size; ++i) products[letter * size + i] = component * products[i];
      }
    }
  }

  // Call visit(position among the strings, position in `sorted_`).
  template <class Visit>
  void each_string(Team& team, const Visit& visit) const {
    const Index columns = static_cast<Index>(places_.size());
    team.share(rows_, [&](Index row, Index) {
      for (Index column = 0; column < columns; ++column)
        visit(row * columns + column, row * width_ + places_[column]);
    });
  }

  // Call visit(position among the terms, position among a product's sums, the head's weights) for
  // each row and each vector of settings in a run.
  template <class Visit>
  QT_INLINE void each_head(Index run, Index subset, const Visit& visit) const {
    const Index length = run_from(run);
    const double* weights = head_weights_.data() + run * rows_;
    for (Index i = 0; i < length; i += kBatch) {
      const Index first = axes_.position(run + i, subset);
      for (Index row = 0; row < rows_; ++row) {
        const Index term = first + row_subsets_[row] * kBatch, sum = row * length + i;
        visit(term, sum, load(weights + sum));
        visit(term + kLanes, sum + kLanes, load(weights + sum + kLanes));
      }
    }
  }

  Axes axes_;
  Index tail_, rows_, settings_, width_ = 0;
  // The columns are sorted by subset. These give each subset's run, and each column's place.
  std::vector<Index> starts_, sizes_, places_;
  std::vector<Index> row_subsets_;
  Buffer sorted_, head_weights_;
  Buffer by_setting_, by_place_;  // the tail's weights, and their transpose within each run
  std::vector<Buffer> scratch_;
};

}  // namespace qtpipe
