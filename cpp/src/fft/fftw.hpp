// FFTW, behind one lock. Nothing else in the library talks to it.
#pragma once

#include <complex>
#include <memory>

#include "unshear/view.hpp"
#include "unshear/wisdom.hpp"

namespace unshear::fft {

// Destroying a plan never waits for the planner.
using Handle = std::unique_ptr<void, void (*)(void*)>;

// Forward DFTs of `lines` contiguous complex lines that start `distance` numbers apart, out of
// place. Arrays are aligned to 64 bytes. Running a plan may allocate.
template <class T>
class FftwPlan {
 public:
  explicit FftwPlan(Index length, Index lines = 1, Index distance = 0,
                    Effort effort = Effort::estimate);

  void forward(const std::complex<T>* in, std::complex<T>* out) const;

 private:
  Handle plan_;
};

// The DFT of a contiguous real 2-D array. The result has rows x (cols / 2 + 1) bins.
template <class T>
class FftwRealPlan {
 public:
  FftwRealPlan(Index cols, Index rows, Effort effort = Effort::estimate);

  void forward(const T* in, std::complex<T>* out) const;

 private:
  Handle plan_;
};

// The shortest even length of at least `least` that has no prime factor above 7.
Index smooth_length(Index least);

// Without the checks for infinity that the operator makes.
inline std::complex<double> times(std::complex<double> a, std::complex<double> b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

}  // namespace unshear::fft
