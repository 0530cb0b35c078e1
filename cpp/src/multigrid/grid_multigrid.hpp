// Weighted least squares for the steps between the neighbours of a grid, with new weights in every
// frame. It needs no preparation for them, and allocates nothing.
//
// Conjugate gradients, preconditioned by a V-cycle that merges blocks of 2 x 2 samples and smooths
// by red-black Gauss-Seidel.
#pragma once

#include "base/buffer.hpp"
#include "base/thread_pool.hpp"
#include "multigrid/grid_sweeps.hpp"

namespace unshear {

template <class T>
class GridMultigrid {
 public:
  // Sweeping `twice` on the way down and up saves a third of the rounds, and pays on a grid that is
  // too large for the caches.
  GridMultigrid(const Box& grid, ThreadPool& pool, bool twice = false);

  // `across` and `down` are the steps to the right and downward. An edge has the lesser of its two
  // samples' `weights`. All are Bordered. It stops once the weighted squares of the error in the
  // steps sum to `enough`, and returns false if it did not get there.
  bool solve_poisson(View<const T> across, View<const T> down, View<const T> weights, double enough,
                     View<T> out);

  // The same in steps, for a right-hand side that is given. First come the weights of the edges to
  // the right and downward, with zeros where there are none. Both are Bordered.
  void set_weights(View<const T> right, View<const T> down);
  // The columns of a row that have edges, and a few more.
  std::pair<Index, Index> extent(Index y) const {
    return {2 * levels_[0].extents[y].first, 2 * levels_[0].extents[y].second};
  }
  // A whole row, of which only the extent is used. The source is set before each `start`.
  void set_source(Index y, const T* row) { set_row(levels_[0], levels_[0].source, y, row); }
  void get_solution(Index y, T* row) const;
  // Returns about the energy of the solution.
  double start();
  // Returns about the energy of the error that is left, or 0 if that is below `enough`.
  double iterate(double energy, double enough, int rounds);

 private:
  struct Level {
    Level(const Box& shape, Index lanes);
    GridLevel<T> maps() const;

    Box shape;
    Index half;
    Bordered<T> right, down, inverse, source, iterate;
    // The pairs of columns of each row that have edges, in whole vectors.
    Vector<std::pair<Index, Index>> extents;
  };

  template <class... Stages>
  void each_row(const Level& level, const Stages&... stages);
  double take_sum(const Level& level);
  void set_row(const Level& level, View<T> map, Index y, const T* row) const;
  // The plain rows of its edges. has(x) tells whether a column has any.
  template <class Has>
  void set_edges(Index y, const T* right, const T* down, Has has);
  void prepare();
  void coarsen(const Level& fine, Level& coarse);
  template <class First>
  double v_cycle(size_t depth, const First& first);
  double start_cycle(size_t depth);

  GridKernels<T> kernels_ = simd::kernels<GridKernels<T>>();
  ThreadPool& pool_;
  bool twice_;
  Index lanes_ = simd::lanes<T>(simd::active_level());
  Vector<Level> levels_;
  Bordered<T> solution_, direction_, product_;
  Image<T> work_;
  Vector<double> row_sums_;
};

}  // namespace unshear
