// More maps than one grid can serve. Each pair (in 1-D, each map) is solved on its own grid. Then
// each takes the harmonics that it loses from the others, in turn, and the result is their mean,
// by their weights.
#pragma once

#include <optional>

#include "base/memory_counter.hpp"
#include "model/coverage.hpp"
#include "model/forward.hpp"
#include "restore/route.hpp"

namespace unshear {

template <class T>
class MultiPairSolver final : public Solver<T> {
 public:
  MultiPairSolver(const Settings& settings, Vector<Samples> maps, ThreadPool& pool);

  std::string route() const override;
  void set_smoothness(Smoothness smoothness) override { smoothness_ = smoothness; }
  void set_noise(const Noise& noise) override { noise_ = noise; }
  bool allocates() const override {
    return smoothness_.order == Smoothness::kAuto || smoothness_.reweight > 0;
  }
  Report solve(std::span<const View<const T>> maps, View<T> out, Estimate estimate) override;

 private:
  struct Group {
    Vector<size_t> maps;
    std::unique_ptr<Solver<T>> solver;
    // Its wavefront alone, and with what it took from the others.
    Image<T> own, completed;
    std::optional<Forward<T>> forward;
    // The weight of its result: at each pixel if the maps have weights, and on average.
    Image<float> weights;
    double weight = 1;
    // A further factor, from the noise that this frame showed.
    double trust = 1, noise_error = NAN, unfiltered_error = NAN;

    T weight_at(Index x, Index y) const { return T(trust * (weights.data ? weights[y][x] : 1)); }
  };

  void weigh(Group& group) const;
  Report solve_groups(std::span<const View<const T>> maps, Estimate estimate);
  // Where no group but `except` has a pixel, the mean is NaN.
  void average(const Group* except, View<T> out) const;
  void complete(Group& group);
  void spread_periodically(const Group& group);
  bool shares_a_lost_harmonic() const;

  ThreadPool& pool_;
  Box frame_;
  Vector<Samples> given_;
  Smoothness smoothness_;
  Noise noise_;
  // Of this frame, if it was measured and filtered.
  double noise_error_ = 0;
  Vector<Group> groups_;
  Coverage coverage_;
  bool coverage_known_ = false;
  Image<T> gap_, seen_, previous_, differences_[2];
};

}  // namespace unshear
