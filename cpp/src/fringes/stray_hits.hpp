// Finds hot pixels and the hits of stray particles, alone or in clumps.
//
// A pixel is compared with four others at the same place of nearby fringes. Noise and objects make
// it darker than those about as often as brighter. A hit only makes it brighter.
#pragma once

#include <span>

#include "base/buffer.hpp"
#include "base/geometry.hpp"
#include "base/thread_pool.hpp"
#include "fringes/pixel_rows.hpp"

namespace unshear {

template <class T>
class StrayHits {
 public:
  // No neighbour is further along an axis. The frame needs NaN that far around it.
  static constexpr Index kReach = kHitBlock;

  // Under a mosaic, the neighbours have the pixel's colour.
  StrayHits(View<T> pixels, std::span<const Point> carriers, bool mosaic);

  // For each band of kHitBlock rows, once it and the two beside it are loaded.
  void examine(Index band);
  // Replaces the hits by their neighbours, and returns how many pixels that is. `spread` is the
  // frame's range.
  Index remove(T spread, ThreadPool& pool);

 private:
  Index mend_band(Index band, T spread) const;
  Index mend(const Box& block, T least, T spread) const;
  bool mend(T* pixel, T least, T spread) const;

  PixelKernels<T> kernels_ = simd::kernels<PixelKernels<T>>();
  View<T> pixels_;
  Index offsets_[2] = {};
  Bordered<T> excess_, deficit_;
};

}  // namespace unshear
