#include "fringes/steps/step_model.hpp"

#include <cmath>

#include "linalg/cholesky.hpp"

namespace unshear::steps {

StepModel::StepModel(Vector<double> given_steps, Vector<double> given_gains, int given_harmonics)
    : steps(std::move(given_steps)),
      gains(std::move(given_gains)),
      harmonics(given_harmonics),
      unknowns_(1 + 2 * harmonics) {
  linalg::NormalEquations equations(unknowns_);
  for (Index k = 0; k < count(); ++k) {
    design_.push_back(gains[k]);
    for (int m = 1; m <= harmonics; ++m)
      design_.insert(design_.end(),
                     {gains[k] * std::cos(m * steps[k]), -gains[k] * std::sin(m * steps[k])});
    equations.add(terms(k), 0);
  }
  for (Index u = 0; u < unknowns_; ++u) equations.matrix(u, u) += 1e-15;
  variance_ = (std::abs(equations.variance(1)) + std::abs(equations.variance(2))) / 2;
  for (Index k = 0; k < count(); ++k) {
    for (Index u = 0; u < unknowns_; ++u) equations.right(u) = terms(k)[u];
    const Vector<double> row = equations.solve();
    inverse_.insert(inverse_.end(), row.begin(), row.end());
  }
}

Triple StepModel::solve(const double* values) const {
  Triple found{};
  for (Index k = 0; k < count(); ++k) {
    for (int u = 0; u < 3; ++u) found[u] += weights(k)[u] * values[k];
  }
  return found;
}

void StepModel::take_residual(double* values) const {
  double found[1 + 2 * kMostHarmonics] = {};
  for (Index k = 0; k < count(); ++k) {
    for (Index u = 0; u < unknowns_; ++u) found[u] += weights(k)[u] * values[k];
  }
  for (Index k = 0; k < count(); ++k) {
    for (Index u = 0; u < unknowns_; ++u) values[k] -= terms(k)[u] * found[u];
  }
}

}  // namespace unshear::steps
