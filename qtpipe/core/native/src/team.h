// Threads that live for one call. No task's arithmetic depends on which thread takes it.
#pragma once

#include <atomic>
#include <functional>
#include <system_error>
#include <thread>
#include <vector>

#include "simd.h"

namespace qtpipe {

class Team {
 public:
  explicit Team(Index threads) {
    try {
      for (Index worker = 1; worker < threads; ++worker)
        helpers_.emplace_back([this, worker] { serve(worker); });
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads will do
    }
  }
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team() {
    closing_ = true;
    for (std::thread& helper : helpers_) helper.join();
  }

  Index size() const { return static_cast<Index>(helpers_.size()) + 1; }

  // Call work(task, worker) for each task, and return when all are done. It must not throw.
  template <class Work>
  void share(Index tasks, const Work& work) {
    if (helpers_.empty() || tasks == 1) {
      for (Index task = 0; task < tasks; ++task) work(task, 0);
      return;
    }
    work_ = std::cref(work);
    unfinished_ = tasks;
    unclaimed_ = tasks;
    take_tasks(0);
    for (Index spins = 0; unfinished_ > 0; ++spins) pause(spins);
  }

 private:
  bool take_tasks(Index worker) {
    bool worked = false;
    for (Index left = unclaimed_; left > 0;) {
      if (unclaimed_.compare_exchange_weak(left, left - 1)) {
        work_(left - 1, worker);
        --unfinished_;
        worked = true;
        left = unclaimed_;
      }
    }
    return worked;
  }

  void serve(Index worker) {
    for (Index spins = 0; !closing_; ++spins) {
      if (take_tasks(worker)) spins = 0;
      pause(spins);
    }
  }

  // A step's stages are microseconds apart, too close to sleep between.
  static void pause(Index spins) {
    if (spins > 2000) std::this_thread::yield();
  }

  std::function<void(Index, Index)> work_;
  std::atomic<Index> unclaimed_{0}, unfinished_{0};
  std::atomic<bool> closing_{false};
  std::vector<std::thread> helpers_;
};

}  // namespace qtpipe
