// Continues fringes along a line, by linear prediction from what their spectrum is known to be:
// narrow bands at zero frequency and at the orders of the carriers. Fringes that just stop, at a
// border or a hole, would ring in every sideband.
#pragma once

#include <span>

#include "base/geometry.hpp"
#include "base/memory_counter.hpp"

namespace unshear {

class Predictor {
 public:
  // Along `axis`, from at most `memory` samples.
  Predictor(std::span<const Point> carriers, double Point::* axis, Index memory);

  Index memory() const { return std::ssize(weights_) - 1; }
  // The weights of the `count` samples before the one to predict, nearest first.
  std::span<const double> weights(Index count) const { return weights_[std::min(count, memory())]; }

  // The sample at `at`, from up to `count` before it that are `stride` apart.
  double operator()(const double* at, Index stride, Index count) const {
    double value = 0;
    for (const double weight : weights(count)) value += weight * *(at -= stride);
    return value;
  }

 private:
  Vector<Vector<double>> weights_;
};

}  // namespace unshear
