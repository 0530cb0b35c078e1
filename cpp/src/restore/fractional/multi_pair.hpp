// More maps than one grid can serve. Each pair (in 1-D, each map) is solved on its own grid. Then
// each takes the harmonics that it loses from the others, in turn, and the result is their mean.
#pragma once

#include <optional>

#include "base/memory_counter.hpp"
#include "model/forward.hpp"
#include "restore/fractional/coverage.hpp"
#include "restore/route.hpp"

namespace unshear {

template <class T>
class MultiPairSolver final : public Solver<T> {
 public:
  MultiPairSolver(const Settings& settings, Vector<Samples> maps, ThreadPool& pool);

  std::string route() const override;
  void set_smoothness(Smoothness smoothness) override { smoothness_ = smoothness; }
  bool allocates() const override {
    return smoothness_.order == Smoothness::kAuto || smoothness_.reweight > 0;
  }
  Report solve(std::span<const View<const T>> maps, View<T> out, bool estimate) override;

 private:
  struct Group {
    Vector<size_t> maps;
    std::unique_ptr<Solver<T>> solver;
    // Its wavefront alone, and with what it took from the others.
    Image<T> own, completed;
    std::optional<Forward<T>> forward;
  };

  Report solve_groups(std::span<const View<const T>> maps);
  // Where no group but `except` has a pixel, the mean is NaN.
  void average(const Group* except, View<T> out) const;
  void complete(Group& group);
  void spread_periodically(const Group& group);
  bool shares_a_lost_harmonic() const;

  ThreadPool& pool_;
  Box frame_;
  Vector<Samples> given_;
  Smoothness smoothness_;
  Vector<Group> groups_;
  Coverage coverage_;
  bool coverage_known_ = false;
  Image<T> gap_, seen_, previous_, differences_[2];
};

}  // namespace unshear
