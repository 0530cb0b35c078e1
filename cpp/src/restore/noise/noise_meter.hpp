// Measures the maps' noise from the residual of their exact fit. Whatever the shears, that residual
// holds a known share of the noise at every frequency, and none of the wavefront.
#pragma once

#include <array>
#include <span>

#include "base/thread_pool.hpp"
#include "model/edges.hpp"
#include "restore/noise/noise_rows.hpp"

namespace unshear {

// Sizes are times a `unit`, which brings the data near 1.
struct NoiseLevel {
  static constexpr int kOctaves = 8;

  // Of a sample of the mean weight: over the pupil, and in each block.
  double variance = 0;
  Image<float> blocks;
  // The density in each octave from the finest on, over that of white noise of this variance.
  std::array<double, kOctaves> colour;
  // The standard deviation at a weight of 1; and the residual's weighted rms, if that was measured.
  double sigma = 0, residual = NAN;
  // Whether some samples stand far out from it.
  bool has_outliers = false;

  // In cycles per pixel.
  double density(double frequency) const;
};

template <class T>
class NoiseMeter {
 public:
  // Keeps a reference to `maps`. `known` pixels of the frame are restored.
  NoiseMeter(std::span<const Edges> maps, const Box& frame, Index known, ThreadPool& pool);

  // Whether the maps hold loops enough to measure.
  bool can_measure() const { return share_ > 0.02; }
  const NoiseLevel& measure(std::span<const View<const T>> maps, View<const T> fit, double unit);
  // White noise, with this variance at a weight of 1. No weight counts as less than `least`.
  const NoiseLevel& assume(double variance, double least, bool has_outliers);
  // The mean weight of each map, over that of all.
  std::span<const double> relative_weights() const { return relative_weights_; }

 private:
  // The power of Haar's details in each octave of a block, and that of the block.
  using Details = std::array<double, 5>;

  void sum_strip(size_t m, View<const T> map, View<const T> fit, Index j, double unit, int worker);
  void find_colour();
  bool find_outliers() const;

  NoiseKernels<T> kernels_ = simd::kernels<NoiseKernels<T>>();
  std::span<const Edges> maps_;
  ThreadPool& pool_;
  Box frame_, blocks_;
  // The share of the noise's power that the residual holds.
  double share_ = 0, samples_ = 0;
  Vector<double> relative_weights_;
  // Of the samples of all maps whose ends are both in the frame, by the block of their tail.
  Image<float> counts_, weights_;
  // A row for each strip of blocks of each map.
  Image<BlockSums> sums_;
  Vector<Details> details_;
  Vector<Image<float>> strips_;
  Image<float> coarse_;
  NoiseLevel level_;
};

}  // namespace unshear
