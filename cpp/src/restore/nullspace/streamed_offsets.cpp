#include "restore/nullspace/streamed_offsets.hpp"

namespace unshear {

template <class T>
StreamedOffsets<T>::StreamedOffsets(const Graph& graph, int order, ThreadPool& pool)
    : graph_(graph),
      order_(order),
      field_(graph, pool, false),
      rows_(pool.count(), graph.domain.cols + 2 * simd::kMostLanes) {
  if (graph.parts == 1) return;
  equations_.emplace(graph.period_x, graph.period_y, order);
  projections_.emplace(graph, pool.count(), order, equations_->grouping());
  determined_ = equations_->determined(projections_->sum(order, field_.offsets()));
}

template <class T>
void StreamedOffsets<T>::deliver(Index y, int worker) {
  const T* row = rows_[worker];
  if (projections_) projections_->add_row(y, row, row, worker);
  const Index j = y - graph_.frame.y, next = j + graph_.period_y;
  if (j < 0 || j >= out_.rows) return;
  field_.summarise(j, kernels_.copy_row(row + graph_.frame.x, out_.cols, out_[j],
                                        out_[next < out_.rows ? next : j]));
}

template <class T>
void StreamedOffsets<T>::finish() {
  field_.restart();
  if (equations_)
    equations_->solve(projections_->sum(order_, field_.offsets()), false, field_.offsets());
  field_.remove_piston();
  field_.write(out_, false);
}

template class StreamedOffsets<float>;
template class StreamedOffsets<double>;

}  // namespace unshear
