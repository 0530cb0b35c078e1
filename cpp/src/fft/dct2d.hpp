// The orthonormal DCT-II of a plane of floats, and its inverse, in place.
#pragma once

#include "base/thread_pool.hpp"
#include "fft/cosine_lines.hpp"
#include "fft/dft.hpp"

namespace unshear::fft {

class Dct2d {
 public:
  Dct2d(const Box& shape, int threads);

  // It has two vectors of zeros around it. Lines there share their transforms with those inside, so
  // forward() clears what rounding has left.
  View<float> plane() const { return plane_; }

  // load(y, worker) fills each row just before it is needed.
  template <class Load>
  void forward(ThreadPool& pool, const Load& load) {
    fill(plane_.crop({0, plane_.rows, plane_.cols + width_, width_}), 0);
    pool.split(ceil_div(plane_.rows, width_), [&](Index begin, Index end, int worker) {
      for (Index top = begin * width_; top < end * width_; top += width_) {
        for (Index y = top; y < std::min(top + width_, plane_.rows); ++y) {
          load(y, worker);
          std::fill_n(plane_[y] + plane_.cols, width_, 0.0F);
        }
        along_rows(top, false, worker);
      }
    });
    down_columns(false, pool);
  }
  void backward(ThreadPool& pool);

 private:
  struct Axis {
    Axis(Index length, simd::Level level);

    Index length;
    Dft<float> dft;
    Vector<std::complex<float>> table;
  };

  void transform(const Axis& axis, bool back, float* lines, Index stride, int worker) const;
  void along_rows(Index top, bool back, int worker) const;
  void down_columns(bool back, ThreadPool& pool) const;

  simd::Level level_ = simd::active_level();
  CosineKernels kernels_ = simd::kernels<CosineKernels>(level_);
  Index width_ = 2 * simd::lanes<float>(level_);
  Axis across_, down_;
  Bordered<float> plane_;
  Vector<Buffer<float>> batches_, lines_;
};

}  // namespace unshear::fft
