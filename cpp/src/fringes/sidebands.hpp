// Takeda's method: each sideband of a frame, moved to zero frequency and low-pass filtered. A band
// is narrow, so it is computed only on a coarse grid.
#pragma once

#include "fringes/decimation.hpp"
#include "fringes/lattice.hpp"
#include "fringes/predictor.hpp"

namespace unshear {

template <class T>
class Sidebands {
 public:
  struct Options {
    // Between the samples of the grid, in pixels.
    Index step;
    // How many of the carriers get a sideband.
    int wanted;
    // The band may later be narrowed by up to this factor.
    double narrowing = 1;
    AnyInput dark;
    View<const std::uint8_t> mask;
    bool mosaic = false;
    int threads = 1;
  };

  Sidebands(const Box& frame, const Lattice& carriers, const Options& options);

  // The grid covers the frame. Its x and y are the pixel of its first sample.
  const Box& grid() const { return job_.grid; }
  Index step() const { return job_.step; }
  // From the frame's pixels to the grid's.
  Affine to_grid() const;

  PaddedFrame<T>& frame() { return frame_; }
  const PaddedFrame<T>& frame() const { return frame_; }

  // Moves the bands to other carriers, and narrows them if those leave less room. Returns false,
  // and does nothing, if they leave too little. This allocates nothing.
  bool tune(const Lattice& carriers);
  const Lattice& carriers() const { return carriers_; }
  // The frequency along an axis at which the filter passes half, in cycles per pixel.
  double cutoff() const { return cutoff_; }
  // What it passes of a frequency along an axis, and of the power of white noise.
  double response(double frequency) const;
  double noise_gain() const { return noise_gain_; }

  // Once for each loaded frame.
  void continue_fringes(ThreadPool& pool) { predictor_.continue_fringes(frame_, job_.reach, pool); }
  // Calls then(begin, end) for each band of the grid's rows, while that is in the cache.
  template <class Then>
  void filter(bool with_level, ThreadPool& pool, const Then& then) {
    const Index lanes = simd::lanes<T>(level_), rows = job_.grid.rows;
    pool.split(ceil_div(rows, lanes), [&](Index begin, Index end, int worker) {
      for (Index top = begin * lanes; top < end * lanes; top += lanes) {
        kernels_.filter[wanted_ - 1][with_level](job_, top, lines_[worker].data());
        then(top, std::min(top + lanes, rows));
      }
    });
  }

  // The frame has the component z exp(2 pi i c.r), and the level has no fringes. Both are in the
  // units of frame().pixels().
  View<T> real(int c) const { return planes_[2 * c]; }
  View<T> imaginary(int c) const { return planes_[2 * c + 1]; }
  View<T> level() const { return planes_[4]; }

 private:
  static Box reach_for(const Box& frame, double clearance);
  void design(const Lattice& carriers);
  void design_taps(Index reach, double clearance, double* taps) const;

  simd::Level level_ = simd::active_level();
  DecimationKernels<T> kernels_ = simd::kernels<DecimationKernels<T>>(level_);
  Box shape_;
  Lattice first_, carriers_;
  int wanted_;
  double narrowing_, cutoff_ = 0, noise_gain_ = 0;
  Box margin_;
  PaddedFrame<T> frame_;
  Predictor<T> predictor_;
  Vector<double> taps_;
  Vector<T> across_, down_, column_phasors_, row_phasors_;
  Bordered<T> planes_[5];
  Vector<Buffer<T>> lines_;
  Decimation<T> job_;
};

}  // namespace unshear
