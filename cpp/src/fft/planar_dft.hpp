// The DFT of a 2-D array that is held as a real and an imaginary plane, in place.
#pragma once

#include "base/thread_pool.hpp"
#include "fft/dft.hpp"

namespace unshear::fft {

template <class T>
class PlanarDft {
 public:
  PlanarDft(const Box& shape, int threads, Backend backend = {});

  View<T> real() const { return planes_[0]; }
  View<T> imaginary() const { return planes_[1]; }

  void forward(ThreadPool& pool) { transform(0, pool); }
  // Without the division by the number of samples.
  void backward(ThreadPool& pool) { transform(1, pool); }

 private:
  void transform(int real, ThreadPool& pool);

  simd::Level level_ = simd::active_level();
  Kernels<T> kernels_ = simd::kernels<Kernels<T>>(level_);
  Dft<T> down_, across_;
  Bordered<T> planes_[2], transposed_[2];
  Vector<Buffer<T>> batches_;
};

}  // namespace unshear::fft
