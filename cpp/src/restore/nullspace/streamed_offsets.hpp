// The offsets on a rectangle, for one order without reweighting. That needs only the projections,
// which are summed as the rows arrive. So `out` is the only frame-sized memory that is written.
#pragma once

#include <optional>

#include "restore/nullspace/periodic_equations.hpp"
#include "restore/nullspace/projections.hpp"

namespace unshear {

template <class T>
class StreamedOffsets final : public RowSink<T> {
 public:
  StreamedOffsets(const Graph& graph, int order, ThreadPool& pool);

  // False if the frame is too small for the order.
  bool determined() const { return determined_; }

  // A frame: start, deliver its rows, and finish. Throws NotFinite.
  void start(View<T> out) { out_ = out; }
  T* row(Index, int worker) override { return rows_[worker]; }
  void deliver(Index y, int worker) override;
  void finish();

 private:
  const Graph& graph_;
  int order_;
  OffsetKernels<T> kernels_ = simd::kernels<OffsetKernels<T>>();
  WorkingField<T> field_;
  Image<T> rows_;
  // Neither is needed if nothing is lost.
  std::optional<PeriodicEquations> equations_;
  std::optional<Projections<T>> projections_;
  bool determined_ = true;
  View<T> out_;
};

}  // namespace unshear
