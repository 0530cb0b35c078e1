// The small least-squares problem for the offsets.
//
// Differences that touch the same parts in the same order change alike with the offsets. They are
// summed into one equation: the offsets' own difference should cancel their weighted mean.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "restore/graph.hpp"

namespace unshear {

struct Total {
  // The sums of weight * difference, and of weight.
  double sum = 0, weight = 0;

  double mean() const { return weight > 0 ? sum / weight : 0; }
};

// The signed binomial coefficients. Tap t applies to the pixel t - order / 2 from the centre.
inline std::array<double, Smoothness::kHighestOrder + 1> difference_taps(int order) {
  std::array<double, Smoothness::kHighestOrder + 1> taps{order % 2 ? -1.0 : 1.0};
  for (int t = 1; t <= order; ++t) taps[t] = -taps[t - 1] * (order - t + 1) / t;
  return taps;
}

// Which equation each difference joins.
struct Grouping {
  Index count = 0;
  // By residue, row by row: first the differences along x, then those along y.
  Index period_x = 0, period_y = 0;
  // Or by a table for each axis, with kNoNode where a difference does not exist.
  Image<linalg::Node> tables[2];
};

class Equations {
 public:
  virtual ~Equations() = default;

  const Grouping& grouping() const { return grouping_; }
  // About how many multiplications it takes to solve with new weights.
  virtual double cost() const = 0;
  // Adds the best change to `offsets`. Unless `reweighted`, the weights are the same on every call.
  virtual void solve(std::span<const Total> totals, bool reweighted, std::span<double> offsets) = 0;

 protected:
  Grouping grouping_;
};

}  // namespace unshear
