// A camera frame in the working precision: less its dark frame and its mean, at a scale near 1,
// with NaN for its missing pixels, and with room around it.
#pragma once

#include <optional>

#include "base/thread_pool.hpp"
#include "fringes/mosaic.hpp"
#include "fringes/stray_hits.hpp"
#include "unshear/report.hpp"

namespace unshear {

template <class T>
class PaddedFrame {
 public:
  // `margin` is the room along each axis. `dark` and `mask` may have no data.
  PaddedFrame(const Box& frame, const Box& margin, AnyInput dark, View<const std::uint8_t> mask);

  // From now on, frames lose their stray hits, and the gains of their mosaic are evened out.
  void clean(std::span<const Point> carriers, const Mosaic& mosaic);
  // From now on, the pixels that the loaded frame lacks are missing from all frames.
  void mask_what_is_missing();

  // Throws std::invalid_argument for infinity, and if no pixel is left. `saturation` is as in
  // find_saturation.
  Saturation load(const char* name, AnyInput image, Index survey_samples, double saturation,
                  ThreadPool& pool);

  View<T> pixels() const { return pixels_; }
  // A pixel's value stands for centre() + value / scale().
  double centre() const { return survey_.centre; }
  double scale() const { return scale_; }
  bool has_holes() const { return has_holes_; }
  // Non-zero at the missing pixels of a row. Null if it has none.
  const std::uint8_t* missing(Index y) const { return rows_[y].missing ? missing_[y] : nullptr; }

 private:
  void load_row(AnyInput image, Index y);
  void require_pixels(const char* name, AnyInput image) const;
  Saturation count_clipped(AnyInput image, double level, Index hits) const;

  PixelKernels<T> kernels_ = simd::kernels<PixelKernels<T>>();
  Bordered<T> pixels_;
  // NaN where pixels are masked. It has no data unless it is needed.
  Image<T> dark_;
  Mosaic mosaic_;
  std::optional<StrayHits<T>> hits_;
  Image<std::uint8_t> missing_;
  Vector<typename PixelKernels<T>::Scan> rows_;
  Survey survey_;
  double scale_ = 1;
  bool has_holes_ = false;
};

}  // namespace unshear
