// The functions that native/problem.py, products.py and spectra.py call. Arrays are C-contiguous.
#include <atomic>
#include <new>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

#include "descent.h"
#include "objective.h"
#include "products.h"
#include "spectra.h"

namespace qtpipe {

namespace {

// Threads share out a stack's data sets, or else the work on one that is large enough to repay it.
// serve(team, next) runs once on each, and takes rows from next(). Returns 1 if memory ran out.
template <class Serve>
int over_rows(const Problem& problem, Index count, const Serve& serve) {
  const bool is_large = problem.dimension >= 128 || problem.entries >= 50000;
  const bool within = is_large && count < problem.threads;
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

#if defined(_WIN32)
#define QT_EXPORT __declspec(dllexport)
#else
#define QT_EXPORT __attribute__((visibility("default")))
#endif

extern "C" {

// 2 for AVX-512, 1 for AVX2 with FMA, and 0 for neither. It is asked of the baseline build.
QT_EXPORT int qt_instruction_level() {
#if defined(__x86_64__)
  // The processor is asked directly, since under Zig __builtin_cpu_supports always says no.
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a = 0, b = 0, c = 0, d = 0, saved = 0;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return 0;
  // The system must also save the wide registers when it switches between threads.
  constexpr unsigned kSaves256 = 0x06, kSaves512 = 0xe6;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has(b, bit_AVX2) || !has(saved, kSaves256))
    return 0;
  return has(b, bit_AVX512F | bit_AVX512VL) && has(saved, kSaves512) ? 2 : 1;
#else
  return 0;
#endif
}

// Copy `rows` tables of `count` Pauli settings into the problem's zeroed tables. `kind` is 0 for
// doubles, 1 for 64-bit and 2 for 16-bit whole numbers.
QT_EXPORT int qt_arrange(const qtpipe::Problem* problem, const void* source, Index kind,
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

// Returns 1 if the matrices are left to LAPACK, which also words the error if there is one.
QT_EXPORT int qt_decompose(const double* matrices, Index count, Index dimension, double* values,
                           double* vectors) {
  try {
    return qtpipe::decompose(matrices, count, dimension, values, vectors) ? 0 : 1;
  } catch (const std::bad_alloc&) {
    return 1;
  }
}

// The logarithm of each row's product, and unless `gradients` is null, a gradient for each share.
// Returns 1 if memory ran out.
QT_EXPORT int qt_products(const qtpipe::Products* problem, Index shares, Index threads,
                          double* logs, double* gradients) {
  std::atomic<Index> taken{0};
  std::atomic<int> status{0};
  const auto next = [&] { return taken++; };
  qtpipe::Team team(std::min(threads, shares));
  team.share(team.size(), [&](Index, Index) {
    try {
      if (problem->size == 4)
        qtpipe::sweep_shares<4>(*problem, shares, next, logs, gradients);
      else if (problem->size == 16)
        qtpipe::sweep_shares<16>(*problem, shares, next, logs, gradients);
      else
        qtpipe::sweep_shares<0>(*problem, shares, next, logs, gradients);
    } catch (const std::bad_alloc&) {
      status = 1;
    }
  });
  return status;
}

// Replace each packed matrix by the gradient or the curvature there, of the objective rows[i].
QT_EXPORT int qt_evaluate(const qtpipe::Problem* problem, const Index* rows, Index count,
                          double* matrices, Index curvature) {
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
// are replaced by those reached. Steps take factor.h's kernel if `on_factor`. Another thread may
// set *cancel.
QT_EXPORT int qt_descend(const qtpipe::Problem* problem, const Index* rows, Index count,
                         double* roots, Index rank, Index on_factor, double* slacks, double* goals,
                         const Index* cancel) {
  const Index d = problem->dimension;
  const auto cancelled = [&] { return __atomic_load_n(cancel, __ATOMIC_RELAXED) != 0; };
  const bool certifies = count > 0 && goals[0] > 0;
  return qtpipe::over_rows(*problem, count, [&](qtpipe::Team& team, const auto& next) {
    qtpipe::Objective objective(*problem, team, on_factor ? rank : 0);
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
