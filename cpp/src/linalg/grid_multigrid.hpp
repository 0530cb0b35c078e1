// Weighted least squares for the steps between the neighbours of a grid, with new weights in every
// frame. It needs no preparation for them, and allocates nothing.
//
// Conjugate gradients, preconditioned by a V-cycle that merges blocks of 2 x 2 samples and smooths
// by red-black Gauss-Seidel.
#pragma once

#include "base/buffer.hpp"
#include "base/thread_pool.hpp"
#include "linalg/grid_sweeps.hpp"

namespace unshear {

template <class T>
class GridMultigrid {
 public:
  GridMultigrid(const Box& grid, ThreadPool& pool);

  // `across` and `down` are the steps to the right and downward. An edge has the lesser of its two
  // samples' `weights`. All are Bordered. It stops once the weighted squares of the error in the
  // steps sum to `enough`, and returns false if it did not get there.
  bool solve_poisson(View<const T> across, View<const T> down, View<const T> weights, double enough,
                     View<T> out);

 private:
  struct Level {
    Level(const Box& shape);
    GridLevel<T> maps() const;

    Bordered<T> right, down, inverse, source, red, black;
    // The columns of each row that have edges, in whole vectors.
    Vector<std::pair<Index, Index>> extents;
  };

  template <class Visit>
  void each_row(const Level& level, Visit visit);
  template <class Visit>
  double sum_rows(const Level& level, Visit visit);
  void set_edges(View<const T> across, View<const T> down, View<const T> weights);
  void coarsen(const Level& fine, Level& coarse);
  double v_cycle(size_t depth);

  GridKernels<T> kernels_ = simd::kernels<GridKernels<T>>();
  ThreadPool& pool_;
  Vector<Level> levels_;
  Bordered<T> solution_, direction_;
  Image<T> work_;
  Vector<double> row_sums_;
};

}  // namespace unshear
