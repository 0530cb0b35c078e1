// A known wavefront with its exact maps, for the settings of a plan.
#pragma once

#include <unshear/unshear.hpp>

#include "check.h"

using namespace unshear;

// Without padding, so that AddressSanitizer sees any access beyond it.
template <class T>
struct Frame : View<T> {
  template <class Value>
  Frame(Index rows, Index cols, Value value)
      : storage(std::make_shared<std::vector<T>>(rows * cols)) {
    View<T>::operator=({storage->data(), rows, cols, cols});
    for (Index n = 0; n < rows * cols; ++n)
      this->data[n] = T(value(double(n % cols), double(n / cols)));
  }
  Frame(Index rows, Index cols) : Frame(rows, cols, [](double, double) { return 0; }) {}

  std::shared_ptr<std::vector<T>> storage;
};

template <class T>
double error_of(View<T> estimate, View<T> truth) {
  const auto doubles = [](View<T> view) { return std::vector<double>(view.data, view[view.rows]); };
  return relative_error(doubles(estimate), doubles(truth));
}

inline double cubic(double x, double y) {
  return 0.3 * x - y + 0.02 * x * y + 1e-4 * x * x * (x - 2 * y);
}

inline Frame<std::uint8_t> ellipse(Index rows, Index cols) {
  return {rows, cols, [=](double x, double y) {
            return std::hypot(2 * x / cols - 1, 2 * y / rows - 1) < 0.98;
          }};
}

inline Settings settings_for(Index rows, Index cols, std::vector<Shear> shears,
                             View<const std::uint8_t> mask = {}) {
  Settings settings{.rows = rows, .cols = cols, .smoothness = {4, 0}};
  for (const Shear shear : shears) settings.maps.push_back({shear, mask});
  return settings;
}

template <class T>
struct Scene {
  // With `border`, the samples whose difference leaves the frame are measured; otherwise NaN.
  explicit Scene(const Settings& s, bool border = true)
      : truth(s.rows, s.cols, cubic), out(s.rows, s.cols) {
    for (const MapSettings& map : s.maps) {
      const auto [dx, dy] = map.shear;
      frames.emplace_back(s.rows, s.cols, [&, dx = dx, dy = dy](double x, double y) {
        const double left = x - s.centered * dx / 2, top = y - s.centered * dy / 2;
        const bool inside = std::min({left, left + dx, top, top + dy}) >= 0 &&
                            std::max(left, left + dx) <= s.cols - 1 &&
                            std::max(top, top + dy) <= s.rows - 1;
        return border || inside ? cubic(left + dx, top + dy) - cubic(left, top) : NAN;
      });
      maps.push_back(frames.back());
    }
  }
  double error() const { return error_of<T>(out, truth); }

  Frame<T> truth, out;
  std::vector<Frame<T>> frames;
  std::vector<View<const T>> maps;
};

// What a grating sensor with carriers along the axes sees, at a shear of 4 and a wavelength of 1.
template <class Path>
Frame<double> fringes_of(Index rows, Index cols, Path w) {
  return {rows, cols, [=](double x, double y) {
            const double turn = 2 * std::acos(-1.0);
            return (1 + std::cos(turn * (0.24 * x - w(x + 2, y) + w(x - 2, y)))) *
                   (1 + std::cos(turn * (0.24 * y - w(x, y + 2) + w(x, y - 2))));
          }};
}
inline double bump(double x, double y) {
  return std::exp(-((x - 40) * (x - 40) + (y - 35) * (y - 35)) / 200);
}
inline double level(double, double) { return 0; }
