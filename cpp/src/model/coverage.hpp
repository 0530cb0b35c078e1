// The pixels of the frame that differences reach: those within a pixel of either end of one.
#pragma once

#include <span>

#include "base/buffer.hpp"
#include "linalg/substitution.hpp"
#include "model/samples.hpp"

namespace unshear {

class Coverage {
 public:
  Coverage(std::span<const Samples> maps, const Box& frame);

  // Drops the pixels for which keep(x, y) is false.
  template <class Keep>
  void restrict_to(Keep keep) {
    for (Index y = 0; y < island_of_.rows; ++y) {
      for (Index x = 0; x < island_of_.cols; ++x) {
        if (island_of_[y][x] == linalg::kNoNode || keep(x, y)) continue;
        island_of_[y][x] = linalg::kNoNode;
        whole_ = false;
      }
    }
  }

  // Gives each island zero mean, and makes all other pixels NaN. Throws NotFinite.
  template <class T>
  void finish(View<T> out);

 private:
  // An island is a set of pixels that touch, or that a difference ties together.
  Image<linalg::Node> island_of_;
  Vector<double> sums_, counts_;
  // One island, which is the whole frame.
  bool whole_;
};

}  // namespace unshear
