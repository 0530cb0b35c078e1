#include "restore/nullspace/periodic_equations.hpp"

#include <cmath>

#include "fft/dft.hpp"

namespace unshear {
namespace {

using Complex = std::complex<double>;
using fft::times;

constexpr int kMostIterations = 200;
// On the pattern, relative to the part of it that the uneven weights cause.
constexpr double kTolerance = 1e-4;

double dot(const Vector<Complex>& a, const Vector<Complex>& b) {
  double sum = 0;
  for (size_t i = 0; i < a.size(); ++i)
    sum += a[i].real() * b[i].real() + a[i].imag() * b[i].imag();
  return sum;
}

// What the difference does to exp(-2 pi i k n / period), for each k.
Vector<Complex> responses(Index period, int order) {
  Vector<Complex> found;
  for (Index k = 0; k < period; ++k) {
    Complex response = fft::root_of_unity(-k * (order / 2), period);
    for (int n = 0; n < order; ++n) response *= fft::root_of_unity(k, period) - 1.0;
    found.push_back(response);
  }
  return found;
}

}  // namespace

PeriodicEquations::PeriodicEquations(Index period_x, Index period_y, int order)
    : size_(period_x * period_y), dft_(period_x, period_y), field_(size_), spectrum_(size_) {
  grouping_ = {2 * size_, period_x, period_y};
  const Vector<Complex> across = responses(period_x, order), down = responses(period_y, order);
  for (Index y = 0; y < period_y; ++y) {
    for (Index x = 0; x < period_x; ++x) {
      mirrors_.push_back(modulo(-y, period_y) * period_x + modulo(-x, period_x));
      gains_.push_back(
          x || y ? 1 / std::sqrt((std::norm(across[x]) + std::norm(down[y])) * double(size_)) : 0);
      responses_.push_back((across[x] + Complex(0, 1) * down[y]) * gains_.back());
    }
  }
  for (auto* vector : {&weights_, &solution_, &residual_, &direction_, &product_})
    vector->resize(size_);
}

bool PeriodicEquations::determined(std::span<const Total> totals) const {
  const auto weighted = [](const Total& total) { return total.weight > 0; };
  return (grouping_.period_x == 1 || std::ranges::all_of(totals.first(size_), weighted)) &&
         (grouping_.period_y == 1 || std::ranges::all_of(totals.last(size_), weighted));
}

void PeriodicEquations::to_differences(const Vector<Complex>& modes) {
  for (Index k = 0; k < size_; ++k) spectrum_[k] = times(modes[k], responses_[k]);
  dft_.forward(spectrum_.data(), field_.data());
}

// Only the Hermitian part is kept, since the pattern is real.
void PeriodicEquations::to_modes(Vector<Complex>& modes) {
  dft_.forward(field_.data(), spectrum_.data());
  for (Index k = 0; k < size_; ++k) {
    const Index mirror = mirrors_[k];
    modes[k] = (times(std::conj(responses_[k]), spectrum_[mirror]) +
                times(responses_[mirror], std::conj(spectrum_[k]))) /
               2.0;
  }
}

void PeriodicEquations::solve(std::span<const Total> totals, bool, std::span<double> offsets) {
  double scale = 0, heaviest = 0;
  for (const Total& total : totals) {
    scale = std::max(scale, std::abs(total.mean()));
    heaviest = std::max(heaviest, total.weight);
  }
  if (scale == 0) return;
  const auto target = [&](Index i) {
    return Complex(-totals[i].mean(), -totals[size_ + i].mean()) / scale;
  };
  const auto weigh = [&](Index i, Complex value) {
    field_[i] = {value.real() * weights_[i].real(), value.imag() * weights_[i].imag()};
  };
  for (Index i = 0; i < size_; ++i) {
    weights_[i] = Complex(totals[i].weight, totals[size_ + i].weight) / heaviest;
    field_[i] = target(i);
  }
  to_modes(solution_);

  to_differences(solution_);
  for (Index i = 0; i < size_; ++i) weigh(i, target(i) - field_[i]);
  to_modes(residual_);
  direction_ = residual_;
  double size = dot(residual_, residual_);
  // An error in the differences grows by up to this much in the pattern. Rounding sets a floor.
  const double growth = std::ranges::max(gains_) * std::sqrt(double(size_));
  const double enough =
      std::max(size * std::pow(kTolerance / std::max(growth, 1.0), 2), 1e-30 * double(size_));
  for (int iteration = 0; iteration < kMostIterations && size > enough; ++iteration) {
    to_differences(direction_);
    for (Index i = 0; i < size_; ++i) weigh(i, field_[i]);
    to_modes(product_);
    const double curvature = dot(direction_, product_);
    if (!(curvature > 1e-12 * dot(direction_, direction_))) break;
    const double step = size / curvature, before = size;
    for (Index k = 0; k < size_; ++k) {
      solution_[k] += step * direction_[k];
      residual_[k] -= step * product_[k];
    }
    size = dot(residual_, residual_);
    for (Index k = 0; k < size_; ++k) direction_[k] = residual_[k] + size / before * direction_[k];
  }

  for (Index k = 0; k < size_; ++k) spectrum_[k] = solution_[k] * gains_[k];
  dft_.forward(spectrum_.data(), field_.data());
  for (Index i = 0; i < size_; ++i) offsets[i] += scale * field_[i].real();
}

}  // namespace unshear
