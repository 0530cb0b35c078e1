// Removes the noise that the exact fit has passed. In the cosine basis that noise has the maps'
// density over the shears' transfer, and the wavefront's power is estimated ring by ring.
#pragma once

#include <optional>

#include "fft/dct2d.hpp"
#include "resample/pull_push.hpp"
#include "restore/noise/noise_meter.hpp"
#include "restore/noise/transfer.hpp"
#include "restore/noise/trend.hpp"

namespace unshear {

template <class T>
class WienerFilter {
 public:
  // For wavefronts that have their NaN where this one has. It keeps a reference to `transfer`.
  WienerFilter(View<const T> phi, Index known, const Transfer& transfer, ThreadPool& pool);

  // Takes a wavefront to the cosine basis.
  void load(View<const T> phi, double unit);
  // Fits the filter to it, or takes one as it is. Both return the variance of the noise that is
  // left.
  double adapt(const NoiseLevel& noise);
  double impose(const NoiseFilter& filter, const NoiseLevel* noise);
  // Takes the noise out, and keeps the mean. With `noise`, what stands out from that is spared.
  // `phi` is the part `place` of the frame.
  void apply(View<T> phi, const NoiseLevel* noise, const Box& place);

  // The adapted filter, for frames like this one.
  const NoiseFilter& fixed() const { return fixed_; }
  // The variance that the wavefront has in a few bins at this frequency.
  double signal_at(double frequency) const;

 private:
  static constexpr int kRings = Transfer::kRings, kBands = 8;

  // Calls visit(band, ring, bins, transfer, count). The bands do not depend on the threads.
  template <class Visit>
  void each_run_of_bins(const Visit& visit);
  double split(const NoiseLevel* noise);

  NoiseKernels<T> kernels_ = simd::kernels<NoiseKernels<T>>();
  ThreadPool& pool_;
  const Transfer& transfer_;
  Box shape_;
  double known_, unit_ = 1;
  Trend<T> trend_;
  std::optional<PullPush> gaps_;
  fft::Dct2d dct_;
  // For each ring: its filter, and the density of the noise in which that is stated.
  RingFilter filters_[kRings];
  double densities_[kRings] = {};
  NoiseFilter fixed_;
  // The variance of the noise that the filter takes out.
  double removed_ = 0;
  Vector<Image<float>> rows_;
  Vector<double> row_sums_, samples_;
};

}  // namespace unshear
