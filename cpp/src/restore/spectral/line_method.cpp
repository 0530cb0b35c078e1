#include "restore/spectral/line_method.hpp"

#include "support/buffer.hpp"

namespace unshear::spectral {

template <class T>
LineMethod<T>::LineMethod(const Settings& settings, Index shear, Index periods, int sign,
                          simd::Level level, Index lines)
    : method_(settings.method),
      extend_(settings.smooth_extension),
      shear_(shear),
      length_((periods + 1) * shear),
      lanes_(simd::lanes<T>(level)),
      sign_(sign),
      kernels_(simd::kernels<Kernels<T>>(level)),
      line_dft_(shear == 1 || method_ == Method::resample ? 2 : length_, level,
                settings.separate_rows ? lines : simd::kMostLanes),
      period_dft_(shear, level, settings.separate_rows ? lines : simd::kMostLanes),
      spectrum_room_(round_up(line_dft_.spectrum_size(), kCacheLine)),
      work_size_(spectrum_room_ + std::max(line_dft_.work_size(), period_dft_.out_size())) {}

// Natural extension and division by the transfer function give, at every bin that is not lost, the
// spectrum of the running sum. So the wavefront is that sum plus a pattern that repeats with the
// shear, and only the pattern needs a transform back.
template <class T>
Background LineMethod<T>::restore(T* batch, Index count, const Extents<T>& extents, T* work) const {
  if (extend_) {
    for (Index l = 0; l < lanes_; ++l)
      smooth_extension(batch + l, lanes_, extents.counts[l], length_);
    count = length_;
  }
  if (!kernels_.running_sum(batch, count, shear_, sign_)) throw NotFinite();
  if (shear_ == 1) return {};
  if (method_ == Method::resample) {
    return kernels_.close_cycle(batch, count, shear_, length_ + shear_ + 1, work);
  }
  const bool polar = method_ == Method::origin_shift;

  T *spectrum = work, *room = work + spectrum_room_;
  line_dft_.forward(batch, room, spectrum);
  T origin[simd::kMostLanes];
  if (polar) {
    kernels_.origin_shift(spectrum, length_, shear_, room, origin);
  } else {
    for (Index l = 0; l < lanes_; ++l) origin[l] = extents.centres[l] / T(length_);
  }
  kernels_.interpolate(spectrum, length_, shear_, origin, polar, room);
  period_dft_.forward(room, room);
  kernels_.add_periodic(batch, count, shear_, room, period_dft_.slots(), T(1) / T(length_));
  return {};
}

template class LineMethod<float>;
template class LineMethod<double>;

}  // namespace unshear::spectral
