// The equations for the offsets on a rectangle, without taking the differences of every pixel.
//
// There the weights are a product of two windows. So the rows of one residue can be added up first,
// and the differences along x taken of that one sum; and likewise the columns. The sums serve every
// order, and all offsets, until the next frame.
#pragma once

#include "restore/offsets/canvas.hpp"
#include "restore/offsets/equations.hpp"
#include "restore/offsets/taper.hpp"
#include "support/ledger.hpp"

namespace unshear {

template <class T>
class Projections {
 public:
  Projections(const Graph& graph, Canvas<T>& canvas, Workers& workers, bool tapered,
              const Grouping& grouping);

  bool serves(bool tapered, const Grouping& grouping) const {
    return tapered == tapered_ && grouping.period_x == periods_[0] &&
           grouping.period_y == periods_[1];
  }
  // Valid until the next call.
  std::span<const Total> sum(int order);

 private:
  void project();
  void add_offsets(int axis);
  void add_differences(int axis, int order);

  const Graph& graph_;
  Canvas<T>& canvas_;
  Workers& workers_;
  OffsetKernels<T> kernels_ = simd::kernels<OffsetKernels<T>>();
  bool tapered_;
  Index periods_[2];
  Windows<T> windows_;
  // For each axis: one row for each position along it, with the sum for each residue across it.
  Image<double> sums_[2];
  // The frame that they are from, and the offsets that it had.
  Index frame_ = -1;
  Vector<double> applied_;
  // For one axis: the sums with the present offsets, and what the offsets add to a period of them.
  Image<double> current_, added_;
  Image<T> rows_;
  Vector<Total> totals_;
};

}  // namespace unshear
