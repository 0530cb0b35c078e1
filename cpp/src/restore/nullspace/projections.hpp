// The equations for the offsets on a rectangle, without taking the differences of every pixel.
//
// There the weights are a product of two windows. So the rows of one residue can be added up first,
// and the differences along x taken of that one sum; and likewise the columns. The sums serve every
// order, and all offsets, until the next frame.
#pragma once

#include "base/memory_counter.hpp"
#include "restore/nullspace/equations.hpp"
#include "restore/nullspace/taper.hpp"
#include "restore/nullspace/working_field.hpp"

namespace unshear {

template <class T>
class Projections {
 public:
  Projections(const Graph& graph, int threads, int order, const Grouping& grouping);

  bool serves(int order, const Grouping& grouping) const {
    return is_tapered(order) == tapered_ && grouping.period_x == axes_[0].period &&
           grouping.period_y == axes_[1].period;
  }
  // A new frame comes as the rows of a RowSink do, without offsets; or from a field, which is read
  // only if it has restarted since, and then for `all` that take its rows in the same order.
  void add_row(Index y, const T* row, const T* next, int worker);
  void add_frame(const WorkingField<T>& field, ThreadPool& pool, std::span<Projections> all);
  // Valid until the next call.
  std::span<const Total> sum(int order, std::span<const double> offsets);

 private:
  // For the differences along one axis. Its arrays have a run for each position along it, with one
  // number for each residue across it.
  struct Axis {
    Axis(Index length, Index period, const Buffer<T>& along, Index breadth, Index residues,
         Index own, const Buffer<T>& across);

    Index period, residues, size;
    // `current` has the present offsets, and a margin of NaN.
    Buffer<double> sums, current, taper;
    // The window across, added up over its common period with the offsets, and over the residues.
    Vector<double> shares, weights;
  };

  void add_offsets(int axis, std::span<const double> offsets);
  void add_differences(int axis, int order);

  const Graph& graph_;

  OffsetKernels<T> kernels_ = simd::kernels<OffsetKernels<T>>();
  OffsetKernels<double> wide_ = simd::kernels<OffsetKernels<double>>();
  bool tapered_;
  Windows<T> windows_;
  Projection<T> projection_;
  Axis axes_[2];
  // The frame that the sums are from, and the offsets that it had.
  Index frame_ = -1;
  Vector<double> applied_, pattern_;
  Image<T> rows_;
  Vector<Total> totals_;
};

}  // namespace unshear
