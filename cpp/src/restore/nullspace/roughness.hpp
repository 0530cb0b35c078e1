// Measures the differences of the field, and sums them into equations.
#pragma once

#include <optional>

#include "base/memory_counter.hpp"
#include "restore/nullspace/equations.hpp"
#include "restore/nullspace/projections.hpp"
#include "restore/nullspace/working_field.hpp"

namespace unshear {

template <class T>
class Roughness {
 public:
  Roughness(const Graph& graph, WorkingField<T>& field, ThreadPool& pool);

  // Maps how rough the field now is around each pixel.
  void measure(int order);
  // By about what factor reweighting could lower the variance of the
  // offsets: the mean roughness, over its harmonic mean. Infinite if that cannot be told.
  double unevenness(int order);
  // With `reweighted`, weights also fall with the roughness that the last measurement found.
  // The grouping's period is at most twice the graph's. The result is valid until the next call.
  std::span<const Total> sum(int order, bool reweighted, const Grouping& grouping);

 private:
  void unfold(View<const double> folded, const Grouping& grouping, Total* totals) const;
  void add_by_table(T* const* rows, Index y, const Grouping& grouping, Total* totals) const;
  void find_floor(int order);

  const Graph& graph_;
  WorkingField<T>& field_;
  ThreadPool& pool_;
  OffsetKernels<T> kernels_ = simd::kernels<OffsetKernels<T>>();
  std::optional<Taper<T>> taper_;
  Buffer<T> ones_;
  Image<T> local_;
  Vector<double> row_totals_;
  T floor_ = 0;
  // A few hundred or thousand pixels that edges reach, as (y, x) and in order.
  Vector<std::pair<Index, Index>> places_;
  Vector<T> samples_, windows_;
  Vector<Total> totals_;
  // For each worker, rows with zeros on both sides.
  Vector<Image<T>> rows_;
  // For each worker, the four rows of `weigh` for each residue, folded to a chunk.
  Vector<Vector<double>> folded_;
  Vector<Projections<T>> projections_;
};

}  // namespace unshear
