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
    return tapered == tapered_ && grouping.period_x == axes_[0].period &&
           grouping.period_y == axes_[1].period;
  }
  // Valid until the next call.
  std::span<const Total> sum(int order);

 private:
  // For the differences along one axis. Its arrays have a run for each position along it, with one
  // number for each residue across it.
  struct Axis {
    Axis(Index length, Index period, const Buffer<T>& along, Index breadth, Index residues,
         Index own, const Buffer<T>& across);

    Index period, residues, size;
    // `current` has the present offsets, and a margin of NaN.
    Buffer<double> sums, current, taper, weighed[2];
    // The window across, added up over its common period with the offsets, and over the residues.
    Vector<double> shares, weights;
  };

  void project();
  void add_offsets(int axis);
  void add_differences(int axis, int order);

  const Graph& graph_;
  Canvas<T>& canvas_;
  Workers& workers_;
  OffsetKernels<T> kernels_ = simd::kernels<OffsetKernels<T>>();
  OffsetKernels<double> wide_ = simd::kernels<OffsetKernels<double>>();
  bool tapered_;
  Windows<T> windows_;
  Axis axes_[2];
  // The frame that the sums are from, and the offsets that it had.
  Index frame_ = -1;
  Vector<double> applied_, pattern_;
  Buffer<double> spare_;
  Image<T> rows_;
  Vector<Total> totals_;
};

}  // namespace unshear
