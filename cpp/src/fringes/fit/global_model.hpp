// One model for a whole frame with few fringes, fitted by Gauss and Newton:
// I = stray + exp(envelope) (level + h(phase)). Each of the four is a polynomial.
#pragma once

#include "fringes/fit/nodes.hpp"
#include "linalg/cholesky.hpp"

namespace unshear::fit {

class GlobalModel {
 public:
  // It starts from this phase and amplitude, where the weights are positive.
  GlobalModel(const Nodes& nodes, const Plane& phase, const Plane& amplitude, const Plane& weights,
              int envelope_degree, int most_degree);

  // One step, on about `count` cells. With a positive `noise`, the phase first gets the lowest
  // degree past which its terms explain no more than that much each.
  void improve(const Plane& weights, Index count, double noise = 0);
  void evaluate(const Plane& phase, const LocalFit& fit, Nodes& nodes) const;

  int degree() const { return degree_; }
  // How many times the variance of the phase's slope grows, because the envelope is unknown too.
  double inflation() const { return inflation_; }

 private:
  struct Terms;
  Terms terms_at(Point node, int degree) const;
  linalg::NormalEquations linearise(const Plane& weights, Index count, int degree,
                                    double& power) const;
  int significant_degree(const linalg::NormalEquations& equations, double noise) const;

  const Nodes& nodes_;
  // The polynomials' unit circle, in nodes.
  Point centre_;
  double scale_ = 1, inflation_ = 1;
  int envelope_degree_, most_degree_, degree_;
  // The coefficients: of the stray light, and from these places on of the others.
  Index level_, harmonics_, envelope_, phase_;
  Vector<double> x_;
};

}  // namespace unshear::fit
