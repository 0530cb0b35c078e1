// Measures the differences of the canvas, and sums them into equations.
#pragma once

#include <optional>

#include "restore/offsets/canvas.hpp"
#include "restore/offsets/equations.hpp"
#include "restore/offsets/taper.hpp"

namespace unshear {

template <class T>
class Roughness {
 public:
  Roughness(const Graph& graph, Canvas<T>& canvas, Workers& workers);

  // Maps how rough the canvas now is around each pixel.
  void survey(int order);
  // With `reweighted`, weights also fall with the roughness that the last survey found.
  // The grouping's period is at most twice the graph's. The result is valid until the next call.
  std::span<const Total> sum(int order, bool reweighted, const Grouping& grouping);

 private:
  void add_by_residue(T* const* rows, Index y, const Grouping& grouping, T* room,
                      Total* totals) const;
  void add_by_table(T* const* rows, Index y, const Grouping& grouping, Total* totals) const;
  void find_floor(int order);

  const Graph& graph_;
  Canvas<T>& canvas_;
  Workers& workers_;
  OffsetKernels<T> kernels_ = simd::kernels<OffsetKernels<T>>();
  std::optional<Taper<T>> taper_;
  Buffer<T> ones_;
  Image<T> local_;
  T floor_ = 0;
  std::vector<T> samples_;
  std::vector<Total> totals_;
  // For each worker, rows with zeros on both sides.
  std::vector<Image<T>> rows_;
  std::vector<Buffer<T>> folded_;
};

}  // namespace unshear
