#include "fringes/fit/plane.hpp"

#include "fringes/fit/node_sums.hpp"

namespace unshear::fit {

double Plane::smoothly_at(Point p) const {
  const CubicTaps across(p.x, grid.cols), down(p.y, grid.rows);
  double sum = 0;
  for (Index n = 0; n < 4; ++n) sum += down.weights[n] * across.of(&(*this)(0, down.first + n));
  return sum;
}

Blur::Blur(const Box& grid, double sigma) : transposed_(grid) {
  // A stage that runs both ways has a variance of 2 decay / (1 - decay)^2.
  const double variance = std::max(sigma * sigma, 1e-3) / 3,
               decay = 1 + (1 - std::sqrt(1 + 2 * variance)) / variance;
  decay_ = float(decay);
  Vector<double> tail(Index(8 * sigma) + 16);
  for (int stage = 0; stage < 3; ++stage) {
    double states[3] = {};
    const auto step = [&](double value) {
      for (double& state : states) value = state = state * decay + value * (1 - decay);
      return value;
    };
    states[stage] = 1;
    for (double& value : tail) value = step(0);
    std::ranges::fill(states, 0);
    std::for_each(tail.rbegin(), tail.rend(), step);
    std::ranges::copy(states, tail_[stage]);
  }
}

void Blur::operator()(const Plane& plane) const {
  const auto blur_columns = simd::kernels<NodeKernels>().blur_columns;
  const Index rows = plane.size() / plane.pitch;
  blur_columns(plane.data(), rows, plane.pitch, decay_, tail_, transposed_.data());
  blur_columns(transposed_.data(), plane.pitch, rows, decay_, tail_, plane.data());
}

void Blur::average(const Plane& plane) const {
  const Plane own(plane.grid), ones(plane.grid);
  plane.each([&](Index n) { own[n] = plane[n], ones[n] = 1; });
  (*this)(own), (*this)(ones);
  plane.each([&](Index n) { plane[n] = own[n] / ones[n]; });
}

}  // namespace unshear::fit
