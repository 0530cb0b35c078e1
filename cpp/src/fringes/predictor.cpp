#include "fringes/predictor.hpp"

#include "base/constants.hpp"

namespace unshear {
namespace {

// The width of a band, relative to the carrier; and powers, relative to a carrier's.
constexpr double kWidth = 0.03, kHigherOrder = 0.05, kNoise = 1e-3;

Vector<double> autocorrelation(std::span<const Point> carriers, double Point::* axis, Index lags) {
  Vector<double> found(lags + 1);
  for (Index lag = 0; lag <= lags; ++lag) {
    const auto band = [&](Point c) { return std::cos(kTwoPi * (c.*axis) * double(lag)); };
    double sum = 1;
    for (const Point c : carriers) sum += band(c) + kHigherOrder * band(c * 2);
    if (carriers.size() == 2)
      sum += kHigherOrder * (band(carriers[0] + carriers[1]) + band(carriers[0] - carriers[1]));
    found[lag] =
        sum * std::exp(-std::pow(kTwoPi * kWidth * carriers[0].length() * double(lag), 2) / 2);
  }
  found[0] += kNoise;
  return found;
}

}  // namespace

// Levinson's recursion gives the predictors of all lengths.
Predictor::Predictor(std::span<const Point> carriers, double Point::* axis, Index memory)
    : weights_(1) {
  const Vector<double> r = autocorrelation(carriers, axis, memory);
  double error = r[0];
  for (Index n = 1; n <= memory; ++n) {
    const Vector<double> before = weights_.back();
    double reflection = r[n];
    for (Index k = 1; k < n; ++k) reflection -= before[k - 1] * r[n - k];
    reflection /= error;
    error *= 1 - reflection * reflection;
    Vector<double>& weights = weights_.emplace_back(n, reflection);
    for (Index k = 1; k < n; ++k) weights[k - 1] = before[k - 1] - reflection * before[n - k - 1];
  }
}

}  // namespace unshear
