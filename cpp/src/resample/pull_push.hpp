// Continues the known pixels of a noisy plane into its gaps. Means over ever larger regions fill
// them first. Rounds of smoothing then let the slopes at the edge run on, but not the noise.
#pragma once

#include <cstdint>

#include "base/buffer.hpp"

namespace unshear {

class PullPush {
 public:
  // `known` has zeros and ones. It is copied.
  explicit PullPush(View<const std::uint8_t> known);

  // The unknown pixels must be zero. It overwrites one more row and column.
  void fill_in(View<float> plane);

 private:
  struct Level {
    // The share of each block that is known; and the sum of its pixels over its size, which then
    // becomes its value.
    Bordered<float> shares, values;
  };

  // Of the known pixels, into the others.
  void spread_means(View<float> plane);

  Image<std::uint8_t> known_;
  Vector<Level> levels_;
  Bordered<float> smooth_, rough_;
  Buffer<float> row_;
};

}  // namespace unshear
