#include "restore/spectral/origins.hpp"

#include <utility>

namespace unshear::spectral {

template <class T>
SpectrumTables<T>::SpectrumTables(Index length, Index shear)
    : length_(length), shear_(shear), gaps_(1) {
  for (Index k = 0, before = -1; 2 * k <= length; ++k) {
    const bool lost = k % (length / shear) == 0;
    bins_.push_back({.slot = k, .place = lost ? 0 : std::ssize(gaps_)});
    if (!lost) gaps_.push_back(T(k - std::exchange(before, k)));
  }
}

template <class T>
SpectrumTables<T>::SpectrumTables(Index length, Index shear, const fft::Dft<T>& dft)
    : SpectrumTables(length, shear) {
  paired_ = length % 2 == 0;
  const Index period = length / shear;
  for (Index k = 0; 2 * k <= length; ++k) {
    const std::complex<T> root(fft::root_of_unity(k, length));
    // The transfer function is 1 - exp(-2 pi i k / period).
    bins_[k] = {dft.slots()[2 * k == length ? 0 : k],
                bins_[k].place,
                T(0.25 - 0.5 * double(k % period) / double(period)),
                {root.real(), root.imag()}};
  }
}

template <class T>
Spectrum<T> SpectrumTables<T>::view() const {
  return {length_, shear_, std::ssize(gaps_) - 1, paired_, bins_.data(), gaps_.data()};
}

template <class T>
Origins<T>::Origins(Index length, Index shear, simd::Level level, fft::Backend backend)
    : length_(length),
      kernels_(simd::kernels<OriginKernels<T>>(level)),
      fft_kernels_(simd::kernels<fft::Kernels<T>>(level)),
      dft_(length % 2 ? length : length / 2, level, backend),
      tables_(length, shear, dft_),
      steps_size_(tables_.view().work_size() * simd::lanes<T>(level)) {}

template <class T>
void Origins<T>::transform(const T* differences, T* out) const {
  if (length_ % 2 == 0) return dft_.forward(differences, out);
  fft_kernels_.widen(differences, length_, out);
  dft_.forward(out, out);
}

template <class T>
void Origins<T>::find(const T* differences, T* work, T* origins) const {
  transform(differences, work);
  kernels_.origin_shift(work, tables_.view(), work + dft_.out_size(), origins);
}

template <class T>
bool Origins<T>::find_surely(const T* differences, T* work, T* origins) const {
  transform(differences, work);
  return kernels_.sure_origin_shift(work, tables_.view(), work + dft_.out_size(), origins);
}

template class SpectrumTables<float>;
template class SpectrumTables<double>;
template class Origins<float>;
template class Origins<double>;

}  // namespace unshear::spectral
