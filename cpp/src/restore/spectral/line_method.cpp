#include "restore/spectral/line_method.hpp"

namespace unshear::spectral {

template <class T>
LineMethod<T>::LineMethod(const Settings& settings, Fft library, Index shear, Index periods,
                          int sign, simd::Level level, Index lines)
    : method_(settings.method),
      extend_(settings.smooth_extension),
      shear_(shear),
      length_((periods + 1) * shear),
      lanes_(simd::lanes<T>(level)),
      sign_(sign),
      kernels_(simd::kernels<Kernels<T>>(level)),
      period_dft_(shear, level, {library, settings.effort, lines}),
      period_size_(round_up(period_dft_.out_size(), kCacheLine)) {
  for (Index j = 0; j <= periods; ++j)
    period_roots_.emplace_back(fft::root_of_unity(j, periods + 1));
  for (Index r = 0; r < shear; ++r) line_roots_.emplace_back(fft::root_of_unity(r, length_));
  if (method_ != Method::origin_shift || shear == 1) return;
  origins_.emplace(length_, shear, level, fft::Backend{library, settings.effort, lines});
  if (std::is_same_v<T, double> && lines > lanes_) {
    narrow_origins_.emplace(length_, shear, level, fft::Backend{library, settings.effort});
  }
}

template <class T>
void LineMethod<T>::reserve(Work<T>& work) const {
  const Index wide = 5 * period_size_ + (origins_ ? origins_->work_size() : 0);
  const Index narrow = narrow_origins_ ? narrow_origins_->work_size() : 0;
  if (work.wide.size() < wide) work.wide = Buffer<T>(wide);
  if (work.narrow.size() < narrow) work.narrow = Buffer<float>(narrow);
}

template <class T>
Background LineMethod<T>::start(View<T> batches, Index count, const Extents<T>& extents, T* drifts,
                                const Work<T>& work) const {
  std::fill_n(drifts, batches.rows * lanes_, T(0));
  Background background;
  for (Index b = 0; b < batches.rows; ++b) {
    for (Index l = 0; extend_ && l < lanes_; ++l) {
      smooth_extension(batches[b] + l, lanes_, extents.counts[l], length_);
    }
    if (shear_ == 1) {
      std::fill_n(batches[b], lanes_, T(0));
    } else if (method_ == Method::resample) {
      background.include(kernels_.cyclic_deconvolution(batches[b], count, shear_, sign_,
                                                       length_ + shear_ + 1, work.wide.data(),
                                                       drifts + b * lanes_));
    }
  }
  if (shear_ == 1 || method_ == Method::resample) return background;
  for (Index b = 0; b < batches.rows; b += 2) {
    fill_harmonics(batches.crop({0, b, batches.cols, std::min<Index>(2, batches.rows - b)}),
                   extents, work);
  }
  return background;
}

template <class T>
Background LineMethod<T>::restore(T* batch, Index count, const Extents<T>& extents,
                                  const Work<T>& work) const {
  T drifts[simd::kMostLanes];
  const Background background = start({batch, 1, batch_size(), 0}, count, extents, drifts, work);
  if (!kernels_.running_sum(batch, count, shear_, sign_, drifts)) throw NotFinite();
  return background;
}

// Natural extension and division by the transfer function give, at every bin that is not lost, the
// spectrum of the running sum. So the wavefront is that sum plus a pattern that repeats with the
// shear, and the pattern needs only the bins beside the lost ones. This takes one batch or two.
template <class T>
void LineMethod<T>::fill_harmonics(View<T> batches, const Extents<T>& extents,
                                   const Work<T>& work) const {
  const View<T> means{work.wide.data(), 2, period_size_, period_size_};
  const View<T> above{means[2], 2, period_size_, period_size_};
  T *harmonics = above[2], *workspace = harmonics + period_size_;
  const bool narrow = narrow_origins_ && batches.rows == 2;
  const Folding<T> folding{shear_, length_ / shear_, sign_, fft::pairs(period_roots_),
                           fft::pairs(line_roots_)};
  float *copy = narrow ? work.narrow.data() : nullptr, found[simd::kMostLanes];
  if (!kernels_.fold(batches, folding, means, above, copy)) throw NotFinite();
  // The origin only decides the signs of the harmonics, which single precision mostly settles.
  const bool sure = narrow && narrow_origins_->find_surely(copy, copy, found);
  for (Index b = 0; b < batches.rows; ++b) {
    T origins[simd::kMostLanes];
    if (sure) {
      std::copy_n(found + b * lanes_, lanes_, origins);
    } else if (origins_) {
      origins_->find(batches[b], workspace, origins);
    } else {
      for (Index l = 0; l < lanes_; ++l) origins[l] = extents.centres[l] / T(length_);
    }
    period_dft_.forward(above[b], above[b]);
    kernels_.interpolate(above[b], period_dft_.slots(), shear_, origins, origins_.has_value(),
                         harmonics);
    period_dft_.forward(harmonics, harmonics);
    kernels_.unfold(harmonics, period_dft_.slots(), T(1) / T(length_), means[b], shear_,
                    batches[b]);
  }
}

template class LineMethod<float>;
template class LineMethod<double>;

}  // namespace unshear::spectral
