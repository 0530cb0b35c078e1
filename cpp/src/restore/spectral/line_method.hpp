// The origin-shift method, or plain averaging, on a batch of lines with one number of periods.
#pragma once

#include "fft/dft.hpp"
#include "restore/spectral/kernels.hpp"
#include "unshear/plan.hpp"

namespace unshear::spectral {

template <class T>
class LineMethod {
 public:
  // `lines` is the most lanes that a batch will use.
  LineMethod(Method method, Index shear, Index periods, int sign, simd::Level level, Index lines);

  Index work_size() const { return work_size_; }

  // `batch` holds `count` samples in lane layout: one period that is ignored, then the differences.
  // They become the wavefront. `centres` gives each line's centre, in samples. Throws NotFinite.
  void restore(T* batch, Index count, const T* centres, T* work) const;

 private:
  bool polar_;
  Index shear_, length_, lanes_;
  T sign_;
  Kernels<T> kernels_;
  fft::RealDft<T> line_dft_;
  fft::Dft<T> period_dft_;
  Index spectrum_room_, work_size_;
};

}  // namespace unshear::spectral
