// Fills the unknown pixels of a plane with means of the known ones, over larger regions the further
// those are. It never leaves their range, so it suits noisy data.
#pragma once

#include <cstdint>

#include "base/buffer.hpp"

namespace unshear {

class PullPush {
 public:
  // `known` has zeros and ones. It is copied.
  explicit PullPush(View<const std::uint8_t> known);

  // The unknown pixels must be zero, and so must one more row and column.
  void fill_in(View<float> plane);

 private:
  struct Level {
    // The share of each block that is known; and the sum of its pixels over its size, which then
    // becomes its value.
    Bordered<float> shares, values;
  };

  Image<std::uint8_t> known_;
  Vector<Level> levels_;
};

}  // namespace unshear
