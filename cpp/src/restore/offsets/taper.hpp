// Weights that fall smoothly to zero at every edge of the data. Without them, the edges leak the
// wavefront's low frequencies into the lost harmonics.
#pragma once

#include "restore/graph.hpp"
#include "restore/offsets/kernels.hpp"

namespace unshear {

template <class T>
class Taper {
 public:
  explicit Taper(const Graph& graph);

  // The weights of row y of the canvas. Each array runs on to a whole vector.
  RowWeights<T> row(Index y) const;

 private:
  void fill_by_distance(const Graph& graph);

  // On a rectangle the taper is a product of two windows, for the differences along each axis.
  Buffer<T> across_[2], down_[2];
  Image<T> pixels_;
};

}  // namespace unshear
