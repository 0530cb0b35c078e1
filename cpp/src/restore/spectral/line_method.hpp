// The spectral methods on a batch of lines with one number of periods.
#pragma once

#include <optional>

#include "base/buffer.hpp"
#include "restore/route.hpp"
#include "restore/spectral/origins.hpp"
#include "restore/spectral/running_sums.hpp"

namespace unshear::spectral {

// Of the line in each lane: its samples with the first period, and its centre among them.
template <class T>
struct Extents {
  Index counts[simd::kMostLanes];
  T centres[simd::kMostLanes];
};

// The whole periods that the method sees in a line of differences.
inline Index periods_of(Index samples, Index shear, const Settings& settings) {
  return (samples + (settings.smooth_extension ? shear - 1 : 0)) / shear;
}

// Of the complex transform that takes the most time, for the longest line of a map.
inline Index transform_length(const Settings& settings, const Edges& map) {
  const Index shear = map.dx + map.dy;
  if (settings.method != Method::origin_shift) return shear;
  const Index length =
      (periods_of(map.along_x() ? map.box.cols : map.box.rows, shear, settings) + 1) * shear;
  return length % 2 ? length : length / 2;
}

// Whether the transforms of a route may allocate.
inline bool calls_fftw(const Settings& settings, const Route& route) {
  return route.fft == Fft::fftw && settings.method != Method::resample;
}

// Continues `count` samples that are `step` apart up to `length`, by reflecting them through the
// last. That keeps the value and the slope, and unlike a polynomial it hardly amplifies noise.
template <class T>
void smooth_extension(T* line, Index step, Index count, Index length) {
  const T* last = line + (count - 1) * step;
  for (Index n = count; n < length; ++n) line[n * step] = 2 * *last - last[(count - 1 - n) * step];
}

// The memory that one thread needs for any of some methods.
template <class T>
struct Work {
  Buffer<T> wide;
  Buffer<float> narrow;
};

template <class T>
class LineMethod {
 public:
  // `lines` is the most lines that `start` will be given.
  LineMethod(const Settings& settings, Fft library, Index shear, Index periods, int sign,
             simd::Level level, Index lines);

  // The number of T that a batch must hold.
  Index batch_size() const { return (length_ + shear_) * lanes_; }
  void reserve(Work<T>& work) const;

  // Each row of `batches` holds `count` samples in lane layout: one period that is ignored, then
  // the differences, and zeros after the end of a shorter line. Finds that first period of each
  // line, and its drift. The rest is their running sum. Throws NotFinite.
  Background start(View<T> batches, Index count, const Extents<T>& extents, T* drifts,
                   const Work<T>& work) const;
  // Turns one such batch into the wavefront.
  Background restore(T* batch, Index count, const Extents<T>& extents, const Work<T>& work) const;

 private:
  void fill_harmonics(View<T> batches, const Extents<T>& extents, const Work<T>& work) const;

  Method method_;
  bool extend_;
  Index shear_, length_, lanes_;
  T sign_;
  Kernels<T> kernels_;
  Vector<std::complex<T>> period_roots_, line_roots_;
  fft::Dft<T> period_dft_;
  Index period_size_;
  std::optional<Origins<T>> origins_;
  std::optional<Origins<float>> narrow_origins_;
};

}  // namespace unshear::spectral
