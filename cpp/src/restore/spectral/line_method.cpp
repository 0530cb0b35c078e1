#include "restore/spectral/line_method.hpp"

#include "support/buffer.hpp"

namespace unshear::spectral {

template <class T>
LineMethod<T>::LineMethod(Method method, Index shear, Index periods, int sign, simd::Level level,
                          Index lines)
    : polar_(method == Method::origin_shift),
      shear_(shear),
      length_((periods + 1) * shear),
      lanes_(simd::lanes<T>(level)),
      sign_(sign),
      kernels_(simd::kernels<Kernels<T>>(level)),
      line_dft_(shear == 1 ? 2 : length_, level, lines),
      period_dft_(shear, level, lines),
      spectrum_room_(round_up(line_dft_.spectrum_size(), kCacheLine)),
      work_size_(spectrum_room_ + std::max(line_dft_.work_size(), period_dft_.out_size())) {}

// Natural extension and division by the transfer function give, at every bin that is not lost, the
// spectrum of the running sum. So the wavefront is that sum plus a pattern that repeats with the
// shear, and only the pattern needs a transform back.
template <class T>
void LineMethod<T>::restore(T* batch, Index count, const T* centres, T* work) const {
  if (!kernels_.running_sum(batch, count, shear_, sign_)) throw NotFinite();
  if (shear_ == 1) return;

  T *spectrum = work, *room = work + spectrum_room_;
  line_dft_.forward(batch, room, spectrum);
  T origin[simd::kMostLanes];
  if (polar_) {
    kernels_.origin_shift(spectrum, length_, shear_, room, origin);
  } else {
    for (Index l = 0; l < lanes_; ++l) origin[l] = centres[l] / T(length_);
  }
  kernels_.interpolate(spectrum, length_, shear_, origin, polar_, room);
  period_dft_.forward(room, room);
  kernels_.add_periodic(batch, count, shear_, room, period_dft_.slots(), T(1) / T(length_));
}

template class LineMethod<float>;
template class LineMethod<double>;

}  // namespace unshear::spectral
