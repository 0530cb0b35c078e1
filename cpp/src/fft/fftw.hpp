// FFTW, behind one lock. Nothing else in the library talks to it.
#pragma once

#include <complex>

#include "unshear/view.hpp"

namespace unshear::fft {

// The forward DFT of a contiguous complex array, out of place. Arrays are aligned to 64 bytes.
template <class T>
class FftwPlan {
 public:
  explicit FftwPlan(Index cols, Index rows = 1);
  FftwPlan(const FftwPlan&) = delete;
  FftwPlan& operator=(const FftwPlan&) = delete;
  ~FftwPlan();

  void forward(const std::complex<T>* in, std::complex<T>* out) const;

 private:
  void* plan_;
};

}  // namespace unshear::fft
