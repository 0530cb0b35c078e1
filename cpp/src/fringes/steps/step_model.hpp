// Stepped frames are linear in each pixel's unknowns:
// frames[k] = gains[k] (a + C cos(steps[k]) - S sin(steps[k]) + harmonics), with C + i S = b exp(i
// psi).
#pragma once

#include <array>
#include <span>

#include "base/memory_counter.hpp"
#include "unshear/view.hpp"

namespace unshear::steps {

using Triple = std::array<double, 3>;

class StepModel {
 public:
  // With `harmonics` = 1 it fits the fundamental alone.
  StepModel(Vector<double> steps, Vector<double> gains, int harmonics);

  Index count() const { return std::ssize(steps); }
  Index freedom() const { return count() - unknowns_; }
  // Of C and S, for unit noise in each frame. It is huge if the steps cannot fix them.
  double variance() const { return variance_; }
  // What frame k gives to a, C and S; and what it gets from them.
  const double* weights(Index k) const { return &inverse_[k * unknowns_]; }
  const double* terms(Index k) const { return &design_[k * unknowns_]; }

  // a, C and S of one pixel.
  Triple solve(const double* values) const;
  // Leaves what the model does not explain.
  void take_residual(double* values) const;

  Vector<double> steps, gains;
  int harmonics;

 private:
  Index unknowns_;
  Vector<double> design_, inverse_;
  double variance_ = 0;
};

inline constexpr int kMostHarmonics = 5;

}  // namespace unshear::steps
