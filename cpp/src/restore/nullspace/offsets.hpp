// The second step of least squares: one offset for each part, so that the wavefront is smoothest.
#pragma once

#include <memory>

#include "base/memory_counter.hpp"
#include "restore/nullspace/periodic_equations.hpp"
#include "restore/nullspace/roughness.hpp"

namespace unshear {

template <class T>
class OffsetSolver {
 public:
  OffsetSolver(const Graph& graph, WorkingField<T>& field, ThreadPool& pool);

  // Does now what the first frame would otherwise have to. The field must still be zero.
  void prepare(Smoothness smoothness) { choose_offsets(smoothness, false); }
  // Sets the offsets of the field, and reports the smoothness and the error estimate.
  Report choose_offsets(Smoothness smoothness, bool estimate);
  // Whether it may allocate for a smoothness that it has used before.
  bool allocates(Smoothness smoothness) const;

 private:
  struct Stage {
    std::unique_ptr<Equations> equations;
    bool periodic = false;
    std::unique_ptr<PeriodicEquations> longer_period;
    // This frame's offsets without reweighting, once they are known.
    Vector<double> plain;
  };

  bool nothing_is_lost() const;
  Report choose_smoothness();
  // Both return the order that they reached.
  int fit(Smoothness smoothness);
  int minimise_differences(int order);
  void reweight(int order);
  double estimate_harmonic_error(Smoothness smoothness);
  bool affordable(Smoothness smoothness) const;
  bool stable(int order) const;

  const Graph& graph_;
  WorkingField<T>& field_;
  Roughness<T> roughness_;
  Stage stages_[Smoothness::kHighestOrder + 1];
  Vector<double> best_, pattern_;
  Vector<Total> totals_;
};

}  // namespace unshear
