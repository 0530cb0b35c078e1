// Restores a wavefront from two band-limited maps with centred shears of any length and direction,
// whose valid samples and weights may change in every frame. It allocates nothing for a frame.
//
// Filters turn the maps into the steps between neighbours, which are a Poisson problem. A long
// shear has zeros within the band, which no filter can undo. Each map then fills in for the other,
// in a correction that is computed from the residual in the Fourier domain.
#pragma once

#include <array>
#include <optional>

#include "fft/planar_dft.hpp"
#include "multigrid/grid_multigrid.hpp"
#include "resample/margin.hpp"
#include "restore/banded/grid_residual.hpp"
#include "restore/banded/noise_gains.hpp"
#include "restore/poisson/slab_solver.hpp"

namespace unshear {

template <class T>
class BandedSolver {
 public:
  struct Problem {
    // Bordered, and extended by `margin`, which is planned for `known`.
    View<const T> maps[2];
    const Margin& margin;
    View<const std::uint8_t> known;
    // Bordered. Without data, all samples are known and count alike.
    View<const T> weights;
    // Zero where a sample was measured, and not filled in.
    View<const std::uint8_t> filled;
    // The number of known samples, and the box around them.
    Index count;
    Box extent;
  };
  struct Outcome {
    // What noise causes, in the maps' unit.
    double error_rms;
    bool converged;
  };

  // The band passes half at `cutoff` cycles per sample.
  BandedSolver(const Box& grid, const std::array<Point, 2>& shears, const Band& band, double cutoff,
               ThreadPool& pool);

  // `out` is a Bordered. Each part of it has any offset.
  Outcome solve(const Problem& problem, View<T> out);

 private:
  void prepare_correction();
  void to_steps(const Problem& problem);
  double curl_power(const Problem& problem) const;
  void solve_rectangle(View<T> out);
  void correct(const Problem& problem, View<T> out);

  RowFilterKernels<T> kernels_ = simd::kernels<RowFilterKernels<T>>();
  ThreadPool& pool_;
  Box grid_;
  std::array<Point, 2> shears_;
  // Along x and y: the slopes at the samples, and the steps from each to the next.
  Bordered<T> slopes_[2], steps_[2];
  // Of each map to its slope; and of the slopes to the steps.
  Vector<FilterTap<T>> to_slope_[2], to_step_[2];
  Bordered<T> rows_;
  NoiseGains gains_;
  SlabSolver<T> rectangle_;
  typename SlabSolver<T>::Workspace workspace_;
  GridMultigrid<T> multigrid_;
  // For long shears.
  GridResidual<T> residual_;
  std::optional<fft::PlanarDft<T>> dft_;
  Image<T> inverse_[2];
};

}  // namespace unshear
