#include "restore/offsets/streamed.hpp"

namespace unshear {

template <class T>
Streamed<T>::Streamed(const Graph& graph, int order, Workers& workers)
    : graph_(graph),
      order_(order),
      canvas_(graph, workers, false),
      rows_(workers.count(), graph.canvas.cols + 2 * simd::kMostLanes) {
  if (graph.parts == 1) return;
  equations_.emplace(graph.period_x, graph.period_y, order);
  projections_.emplace(graph, workers.count(), order, equations_->grouping());
  determined_ = equations_->determined(projections_->sum(order, canvas_.offsets()));
}

template <class T>
void Streamed<T>::deliver(Index y, int worker) {
  const T* row = rows_[worker];
  if (projections_) projections_->add_row(y, row, row, worker);
  const Index j = y - graph_.frame.y, next = j + graph_.period_y;
  if (j < 0 || j >= out_.rows) return;
  canvas_.summarise(j, kernels_.copy_row(row + graph_.frame.x, out_.cols, out_[j],
                                         out_[next < out_.rows ? next : j]));
}

template <class T>
void Streamed<T>::finish() {
  canvas_.restart();
  if (equations_)
    equations_->solve(projections_->sum(order_, canvas_.offsets()), false, canvas_.offsets());
  canvas_.write(out_, false);
}

template class Streamed<float>;
template class Streamed<double>;

}  // namespace unshear
