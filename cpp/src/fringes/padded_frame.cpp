#include "fringes/padded_frame.hpp"

#include "base/statistics.hpp"
#include "fringes/camera_frame.hpp"
#include "model/rules.hpp"
#include "unshear/limits.hpp"

namespace unshear {

template <class T>
PaddedFrame<T>::PaddedFrame(const Box& frame, const Box& margin, AnyInput dark,
                            View<const std::uint8_t> mask) {
  // Vectors and blocks may run past the margin.
  const Index above = std::max(margin.rows, StrayHits<T>::kReach) + simd::kMostLanes,
              beside = std::max(margin.cols, StrayHits<T>::kReach) + 2 * simd::kMostLanes;
  require_memory(double(frame.rows + 2 * above) * double(frame.cols + 2 * beside) * 3 * sizeof(T),
                 "demodulation");
  pixels_ = Bordered<T>(frame, above, beside);
  missing_ = Image<std::uint8_t>(frame.rows, frame.cols);
  rows_.resize(frame.rows);
  if (dark.data) {
    dark_ = read_frame<T>("dark", dark, mask);
  } else if (mask.data) {
    dark_ = Image<T>(frame.rows, frame.cols);
    each_pixel(frame, [&](Index x, Index y) { dark_[y][x] = mask[y][x] ? T(0) : T(NAN); });
  }
}

template <class T>
void PaddedFrame<T>::clean(std::span<const Point> carriers, const Mosaic& mosaic) {
  mosaic_ = mosaic;
  hits_.emplace(pixels_, carriers, mosaic.present);
}

template <class T>
void PaddedFrame<T>::mask_what_is_missing() {
  if (!has_holes_) return;
  if (!dark_.data) dark_ = Image<T>(pixels_.rows, pixels_.cols);
  each_pixel({0, 0, dark_.cols, dark_.rows}, [&](Index x, Index y) {
    if (missing(y) && missing(y)[x]) dark_[y][x] = T(NAN);
  });
}

template <class T>
Saturation PaddedFrame<T>::load(const char* name, AnyInput image, Index survey_samples,
                                double saturation, ThreadPool& pool) {
  survey_ = survey<T>(image, survey_samples, dark_);
  const bool whole = image.type != PixelType::float32 && image.type != PixelType::float64;
  const double unit = unit_factor(survey_.spread > 0 ? survey_.spread : std::abs(survey_.centre));
  scale_ = whole ? 1 : unit;
  // A round centre is subtracted exactly, so that equal frames of two types give equal results.
  const double fine = whole ? std::min(64 * unit, 1.0) : 64 * unit;
  survey_.centre = std::round(survey_.centre * fine) / fine;
  constexpr Index kReach = StrayHits<T>::kReach;
  for (const Index top : {-kReach, pixels_.rows})
    fill(pixels_.crop({-kReach, top, pixels_.cols + 2 * kReach, kReach}), T(NAN));

  // A band is examined while it is in the cache, unless another thread loads one beside it.
  const Index bands = ceil_div(pixels_.rows, kHitBlock);
  pool.split(bands, [&](Index begin, Index end, int) {
    for (Index band = begin; band < end; ++band) {
      for (Index y = band * kHitBlock; y < std::min((band + 1) * kHitBlock, pixels_.rows); ++y)
        load_row(image, y);
      if (hits_ && band >= begin + 2) hits_->examine(band - 1);
    }
  });
  if (hits_) {
    pool.split(bands, [&](Index begin, Index end, int) {
      if (begin < end) hits_->examine(begin);
      if (begin + 1 < end) hits_->examine(end - 1);
    });
  }
  has_holes_ = std::ranges::any_of(rows_, [](const auto& row) { return row.missing; });
  require_pixels(name, image);
  return count_clipped(image, saturation,
                       hits_ ? hits_->remove(T(survey_.spread * scale_), pool) : 0);
}

template <class T>
void PaddedFrame<T>::load_row(AnyInput image, Index y) {
  T* row = pixels_[y];
  const Index cols = pixels_.cols;
  rows_[y] = {kernels_.convert(image, y, survey_, scale_, row)};
  if (Extent::size_of(image.type) > 2 || survey_.has_marks() || dark_.data || mosaic_.evened) {
    T gains[2], shifts[2];
    for (int x = 0; x < 2; ++x) {
      const double gain = mosaic_.gains[y % 2][x];
      gains[x] = T(gain);
      shifts[x] = T((survey_.centre * (gain - 1) + mosaic_.shifts[y % 2][x]) * scale_);
    }
    const T scale = T(std::min<double>(scale_, std::numeric_limits<T>::max()));
    rows_[y] = kernels_.calibrate(row, cols, dark_.data ? dark_[y] : nullptr, scale, gains, shifts);
  }
  if (rows_[y].missing)
    std::transform(row, row + cols, missing_[y], [](T value) { return std::isnan(value); });
  for (T* beside : {row - StrayHits<T>::kReach, row + cols})
    std::fill_n(beside, StrayHits<T>::kReach, T(NAN));
}

template <class T>
void PaddedFrame<T>::require_pixels(const char* name, AnyInput image) const {
  bool any = false;
  for (Index y = 0; y < image.rows; ++y) {
    any = any || !missing(y) || std::count(missing(y), missing(y) + image.cols, 0) > 0;
    if (!rows_[y].out_of_range) continue;
    with_pixels(image, [&](auto raw) {
      for (Index x = 0; x < image.cols; ++x) {
        if (std::isinf(raw[y][x]) && !std::isnan(pixels_[y][x])) refuse_infinity(name, x, y);
      }
    });
  }
  require(any, "the frame has no valid pixel: all are NaN or masked");
}

template <class T>
Saturation PaddedFrame<T>::count_clipped(AnyInput image, double level, Index hits) const {
  const auto peak_of = [&](const auto& row) { return survey_.centre + row.peak / scale_; };
  double peak = -INFINITY;
  for (const auto& row : rows_) peak = std::max(peak, peak_of(row));
  if (level == 0) level = clipping_level(image.type, peak);
  // The peaks of rows are rounded.
  const double nearly = level - 1e-6 * (level + std::abs(survey_.centre));
  Index count = -hits;
  with_pixels(image, [&]<class P>(View<const P> raw) {
    if (level == 0 || level > double(std::numeric_limits<P>::max()) || level > 0x1p62) return;
    const P least = P(std::is_integral_v<P> ? std::ceil(level) : level);
    for (Index y = 0; y < raw.rows; ++y) {
      if (peak_of(rows_[y]) < nearly) continue;
      const std::uint8_t* lost = missing(y);
      int clipped = 0;
      if (lost) {
        for (Index x = 0; x < raw.cols; ++x) clipped += (raw[y][x] >= least) & !lost[x];
      } else {
        for (Index x = 0; x < raw.cols; ++x) clipped += raw[y][x] >= least;
      }
      count += clipped;
    }
  });
  return {double(std::max<Index>(count, 0)) / double(image.rows * image.cols), level};
}

template class PaddedFrame<float>;
template class PaddedFrame<double>;

}  // namespace unshear
