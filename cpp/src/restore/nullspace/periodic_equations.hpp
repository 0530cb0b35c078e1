// The equations for offsets that repeat with a period in x and y.
//
// With equal weights they are diagonal in Fourier space. Uneven weights take a few steps of
// conjugate gradients on top, in a basis where the differences are orthonormal, so that a high
// order and a long period do not spoil the conditioning.
#pragma once

#include "base/memory_counter.hpp"
#include "fft/dft2d.hpp"
#include "restore/nullspace/equations.hpp"

namespace unshear {

class PeriodicEquations final : public Equations {
 public:
  PeriodicEquations(Index period_x, Index period_y, int order);

  // Whether every equation that matters has some weight.
  bool determined(std::span<const Total> totals) const;
  double cost() const override { return 0; }
  void solve(std::span<const Total> totals, bool reweighted, std::span<double> offsets) override;

 private:
  using Complex = std::complex<double>;

  // field_ = the differences of the pattern `modes`: along x as real parts, along y as imaginary.
  void to_differences(const Vector<Complex>& modes);
  // The adjoint of that.
  void to_modes(Vector<Complex>& modes);

  Index size_;
  fft::Dft2d dft_;
  Vector<Index> mirrors_;
  // For each mode: the differences' response at unit length, and 1 / the length it really has.
  Vector<Complex> responses_;
  Vector<double> gains_;
  Buffer<Complex> field_, spectrum_;
  Vector<Complex> weights_, solution_, residual_, direction_, product_;
};

}  // namespace unshear
