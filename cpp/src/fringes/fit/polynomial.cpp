#include "fringes/fit/polynomial.hpp"

#include <numeric>

namespace unshear::fit {
namespace {

constexpr int kOrders = 2 * kHighestDegree + 2;

Image<double> chebyshev(Index count) {
  Image<double> table(count, kOrders);
  for (Index n = 0; n < count; ++n) {
    double* t = table[n];
    t[0] = 1, t[1] = 2 * double(n) / double(count - 1) - 1;
    for (int k = 2; k < kOrders; ++k) t[k] = 2 * t[1] * t[k - 1] - t[k - 2];
  }
  return table;
}

// Calls visit(index, order along x, order along y), by rising degree.
template <class Visit>
void each_term(int degree, Visit visit) {
  for (int sum = 0, index = 0; sum <= degree; ++sum) {
    for (int j = 0; j <= sum; ++j) visit(index++, sum - j, j);
  }
}

}  // namespace

// A product of two terms is a sum of four, so the matrix follows from the weights' moments.
PolynomialFit::PolynomialFit(const Plane& values, const Plane& weights, int degree,
                             double stiffness)
    : grid_(values.grid),
      degree_(degree),
      across_(chebyshev(grid_.cols)),
      down_(chebyshev(grid_.rows)),
      equations_(term_count(degree)) {
  double moments[kOrders][kOrders] = {};
  for (Index y = 0; y < grid_.rows; ++y) {
    double row[kOrders] = {}, projections[kOrders / 2 + 1] = {};
    for (Index x = 0; x < grid_.cols; ++x) {
      const double weight = weights(x, y);
      if (!(weight > 0)) continue;
      const double value = weight * values(x, y);
      for (int k = 0; k < kOrders; ++k) row[k] += weight * across_[x][k];
      for (int k = 0; k <= kOrders / 2; ++k) projections[k] += value * across_[x][k];
    }
    if (row[0] == 0) continue;
    for (int j = 0; j <= 2 * degree; ++j) {
      for (int k = 0; k < kOrders; ++k) moments[j][k] += row[k] * down_[y][j];
    }
    each_term(degree,
              [&](Index n, int i, int j) { equations_.right(n) += projections[i] * down_[y][j]; });
  }
  each_term(degree, [&](Index a, int i, int j) {
    each_term(i + j, [&](Index b, int k, int l) {
      const double *high = moments[j + l], *low = moments[std::abs(j - l)];
      equations_.matrix(a, b) =
          (high[i + k] + high[std::abs(i - k)] + low[i + k] + low[std::abs(i - k)]) / 4;
    });
    if (i + j > 1) equations_.matrix(a, a) += stiffness * moments[0][0] * std::pow(i + j, 4);
  });
}

void PolynomialFit::evaluate(const Plane& out) const {
  const Vector<double> coefficients = equations_.solve();
  for (Index y = 0; y < grid_.rows; ++y) {
    double row[kOrders / 2 + 1] = {};
    each_term(degree_, [&](Index n, int i, int j) { row[i] += coefficients[n] * down_[y][j]; });
    for (Index x = 0; x < grid_.cols; ++x) {
      const double value = std::transform_reduce(row, std::end(row), across_[x], 0.0);
      out(x, y) = float(std::clamp(value, -1e6, 1e6));
    }
  }
}

}  // namespace unshear::fit
