// Samples an extended image on another grid.
#pragma once

#include <memory>

#include "base/geometry.hpp"
#include "base/thread_pool.hpp"
#include "resample/extension.hpp"

namespace unshear {

// Points up to this far outside the source image can be sampled.
inline constexpr double kFarthestOutside = 4;

template <class T>
class Resampler {
 public:
  virtual ~Resampler() = default;

  // out[j][i] = the source at grid(i, j). `source` is the pixels of an Extension. Pixels that lie
  // too far outside it are left as they are; with a separable grid there must be none.
  virtual void run(View<const T> source, View<T> out, ThreadPool& pool) = 0;
  // The same, from values that are yet to be loaded into their extension.
  virtual void load_and_run(View<const T> values, Extension<T>& source, View<T> out,
                            ThreadPool& pool) {
    source.load(values);
    run(source.pixels(), out, pool);
  }
};

// `source` and `out` give the shapes. With `terms`, each pixel is their sum; their offsets are
// below a pixel.
template <class T>
std::unique_ptr<Resampler<T>> make_resampler(const Affine& grid, const Box& source, const Box& out,
                                             int threads, const Vector<Term>& terms = {{}});

}  // namespace unshear
