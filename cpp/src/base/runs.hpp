// Where the rows of an image have something, as unbroken stretches.
#pragma once

#include <span>

#include "base/memory_counter.hpp"

namespace unshear {

class Runs {
 public:
  struct Run {
    Index begin, end;
  };

  Runs() = default;
  // Of the pixels for which has(x, y), counted from the box's corner.
  template <class Has>
  Runs(const Box& box, Has has) {
    for (Index y = 0; y < box.rows; ++y) {
      for (Index x = 0; x < box.cols; ++x) {
        const Index begin = x;
        while (x < box.cols && has(x, y)) ++x;
        if (x > begin) runs_.push_back({begin, x});
      }
      starts_.push_back(std::ssize(runs_));
    }
  }

  std::span<const Run> operator[](Index y) const {
    return {runs_.data() + starts_[y], runs_.data() + starts_[y + 1]};
  }

 private:
  Vector<Run> runs_;
  Vector<Index> starts_{0};
};

}  // namespace unshear
