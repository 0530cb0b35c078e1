// The spectral methods on a batch of lines with one number of periods.
#pragma once

#include "fft/dft.hpp"
#include "restore/spectral/kernels.hpp"
#include "unshear/plan.hpp"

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

// Continues `count` samples that are `step` apart up to `length`, by reflecting them through the
// last. That keeps the value and the slope, and unlike a polynomial it hardly amplifies noise.
template <class T>
void smooth_extension(T* line, Index step, Index count, Index length) {
  const T* last = line + (count - 1) * step;
  for (Index n = count; n < length; ++n) line[n * step] = 2 * *last - last[(count - 1 - n) * step];
}

template <class T>
class LineMethod {
 public:
  // `lines` is the most lanes that a batch will use. Only separate rows may go to FFTW, which can
  // allocate.
  LineMethod(const Settings& settings, Index shear, Index periods, int sign, simd::Level level,
             Index lines);

  // The number of T that `batch` and `work` must hold.
  Index batch_size() const { return (length_ + shear_) * lanes_; }
  Index work_size() const { return work_size_; }

  // `batch` holds `count` samples in lane layout: one period that is ignored, then the differences,
  // and zeros after the end of a shorter line. They become the wavefront. Throws NotFinite.
  Background restore(T* batch, Index count, const Extents<T>& extents, T* work) const;

 private:
  Method method_;
  bool extend_;
  Index shear_, length_, lanes_;
  T sign_;
  Kernels<T> kernels_;
  fft::RealDft<T> line_dft_;
  fft::Dft<T> period_dft_;
  Index spectrum_room_, work_size_;
};

}  // namespace unshear::spectral
