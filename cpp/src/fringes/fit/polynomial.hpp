// Weighted least-squares fits of polynomials to a Plane, in products of Chebyshev polynomials.
#pragma once

#include "fringes/fit/plane.hpp"
#include "linalg/cholesky.hpp"

namespace unshear::fit {

inline constexpr int kHighestDegree = 8;

constexpr Index term_count(int degree) { return (degree + 1) * (degree + 2) / 2; }

class PolynomialFit {
 public:
  // Each coefficient above the plane costs `stiffness` times its degree to the
  // fourth, against the mean square misfit.
  PolynomialFit(const Plane& values, const Plane& weights, int degree, double stiffness);

  void evaluate(const Plane& out) const;

 private:
  Box grid_;
  int degree_;
  // The polynomials up to twice the degree, at each column and each row.
  Image<double> across_, down_;
  linalg::NormalEquations equations_;
};

}  // namespace unshear::fit
