// The functions that qtpipe/native/problem.py calls. All arrays are C-contiguous.
#include <atomic>
#include <memory>
#include <new>

#include "descent.h"
#include "designs.h"

namespace qtpipe {

// A stack of objectives on one design. Each field has its twin in Python.
// NOLINTNEXTLINE(misc-use-internal-linkage): the exported functions take it
struct Problem {
  Index dimension;
  Index inputs;  // the dimension of a channel's input, or 1 for a state
  Index qubits, outcomes;
  const double* readout;  // for a Pauli design
  const double* effects;  // or else for a dense one
  Index entries;          // of one arranged table
  const void* tables;
  Index table_stride;  // 0 if all the data sets share one table
  Index narrow;        // whether the tables hold 16-bit whole numbers, and not doubles
  Index squares;       // whether the tables are the weights of squares, and not counts
  const double* scales;
  const double* linear;  // a packed d x d term of each gradient, or null
  Index threads;
};

namespace {

class Objective {
 public:
  Objective(const Problem& problem, Team& team)
      : problem_(problem),
        team_(team),
        stride_(padded(problem.dimension)),
        dense_(problem.effects, problem.entries, problem.dimension * stride_) {
    if (problem.readout)
      pauli_ = std::make_unique<PauliMap>(problem.qubits, problem.readout, team.size());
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
    const double scale = problem_.scales[row_] / static_cast<double>(problem_.outcomes);
    if (problem_.squares) {
      pull_back<Rule::kTableAlone>(rho, out, scale);
    } else {
      pull_back<Rule::kRatioToSquare>(rho, out, scale);
    }
  }

 private:
  template <Rule rule>
  void pull_back(const double* rho, double* out, double scale) {
    const auto run = [&](const auto* tables) {
      const auto* table = tables + row_ * problem_.table_stride;
      if (pauli_) {
        pauli_->pull_back<rule>(team_, rho, table, out);
      } else {
        dense_.pull_back<rule>(team_, rho, table, out);
      }
    };
    if (problem_.narrow) {
      run(static_cast<const std::uint16_t*>(problem_.tables));
    } else {
      run(static_cast<const double*>(problem_.tables));
    }
    for (Index i = 0, size = problem_.dimension * stride_; i < size; i += kLanes)
      store(out + i, scale * load(out + i));
  }

  const Problem& problem_;
  Team& team_;
  Index stride_, row_ = 0;
  DenseMap dense_;
  std::unique_ptr<PauliMap> pauli_;
};

// Threads share out a stack's data sets, or else the work on one that is large enough to repay it.
// serve(team, next) runs once on each, and takes rows from next(). Returns 1 if memory ran out.
template <class Serve>
int over_rows(const Problem& problem, Index count, const Serve& serve) {
  const bool within = problem.dimension >= 128 && count < problem.threads;
  const Index workers = within ? 1 : std::min(problem.threads, count);
  std::atomic<Index> taken{0};
  std::atomic<int> status{0};
  Team across(workers);
  across.share(workers, [&](Index, Index) {
    try {
      Team team(within ? problem.threads : 1);
      serve(team, [&] { return taken++; });
    } catch (const std::bad_alloc&) {
      status = 1;
    }
  });
  return status;
}

template <class Source, class Target>
void arrange(const Source* source, Target* target, const Index* settings, Index count, Index rows,
             Index qubits, Index entries, Index threads) {
  const Index d = Index{1} << qubits;
  std::vector<Index> offsets(d);
  for (Index outcome = 0; outcome < d; ++outcome)
    offsets[outcome] = outcome_offset(outcome, qubits);
  constexpr Index kRun = 243;
  Team team(count * d > 1000000 ? threads : 1);
  team.share((rows * count + kRun - 1) / kRun, [&](Index task, Index) {
    for (Index line = task * kRun; line < std::min(rows * count, (task + 1) * kRun); ++line) {
      const Index setting = settings ? settings[line % count] : line % count;
      Target* out = target + line / count * entries + setting_offset(setting, qubits);
      for (Index o = 0; o < d; ++o) out[offsets[o]] = static_cast<Target>(source[line * d + o]);
    }
  });
}

}  // namespace
}  // namespace qtpipe

using qtpipe::Index;

#pragma GCC visibility push(default)
extern "C" {

// 2 for AVX-512, 1 for AVX2 with FMA, and 0 for neither. It is asked of the baseline build.
int qt_instruction_level() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") ? 2 : 1;
#else
  return 0;
#endif
}

// Copy `rows` tables of `count` Pauli settings into the problem's zeroed tables. `kind` is 0 for
// doubles, 1 for 64-bit and 2 for 16-bit whole numbers.
int qt_arrange(const qtpipe::Problem* problem, const void* source, Index kind,
               const Index* settings, Index count, Index rows, void* tables) {
  const auto from = [&](const auto* typed) {
    const auto to = [&](auto* target) {
      qtpipe::arrange(typed, target, settings, count, rows, problem->qubits, problem->entries,
                      problem->threads);
    };
    problem->narrow ? to(static_cast<std::uint16_t*>(tables)) : to(static_cast<double*>(tables));
  };
  if (kind == 0) from(static_cast<const double*>(source));
  if (kind == 1) from(static_cast<const std::int64_t*>(source));
  if (kind == 2) from(static_cast<const std::uint16_t*>(source));
  return 0;
}

// Replace each packed matrix by the gradient or the curvature there, of the objective rows[i].
int qt_evaluate(const qtpipe::Problem* problem, const Index* rows, Index count, double* matrices,
                Index curvature) {
  const Index d = problem->dimension, stride = qtpipe::padded(d);
  return qtpipe::over_rows(*problem, d < 32 ? 1 : count, [&](qtpipe::Team& team, const auto& next) {
    qtpipe::Objective objective(*problem, team);
    qtpipe::Buffer in(d * stride), out(d * stride);
    for (Index k = next(); k < count; k = next()) {
      double* matrix = matrices + k * d * d;
      for (Index i = 0; i < d; ++i) std::copy_n(matrix + i * d, d, &in[i * stride]);
      objective.choose(rows[k]);
      curvature ? objective.curvature(in.data(), out.data())
                : objective.gradient(in.data(), out.data());
      for (Index i = 0; i < d; ++i) std::copy_n(&out[i * stride], d, matrix + i * d);
    }
  });
}

// Improve each root in place. goals[i] holds a gap, a gain and a number of steps, and the last two
// are replaced by those reached. Another thread may set *cancel.
int qt_descend(const qtpipe::Problem* problem, const Index* rows, Index count, double* roots,
               Index rank, double* slacks, double* goals, const Index* cancel) {
  const Index d = problem->dimension;
  const auto cancelled = [&] { return __atomic_load_n(cancel, __ATOMIC_RELAXED) != 0; };
  const bool certifies = count > 0 && goals[0] > 0;
  return qtpipe::over_rows(*problem, count, [&](qtpipe::Team& team, const auto& next) {
    qtpipe::Objective objective(*problem, team);
    qtpipe::Descent<qtpipe::Objective> descent(team, objective, d, problem->inputs, rank,
                                               certifies);
    for (Index k = next(); k < count && !cancelled(); k = next()) {
      double* goal = goals + 3 * k;
      objective.choose(rows[k]);
      const qtpipe::Goal wanted{certifies ? goal[0] : 0, goal[1], static_cast<Index>(goal[2])};
      const qtpipe::Progress made =
          descent.run(roots + k * d * rank * 2, slacks + k * d * d, wanted, cancelled);
      goal[1] = made.gain;
      goal[2] = static_cast<double>(made.steps);
    }
  });
}
}
#pragma GCC visibility pop
