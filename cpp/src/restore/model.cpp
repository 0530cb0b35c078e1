#include "unshear/model.hpp"

#include <cmath>
#include <limits>

#include "restore/edges.hpp"
#include "support/buffer.hpp"

namespace unshear {

template <class T>
void difference(View<const T> phi, Shear shear, View<T> out) {
  fill(out, std::numeric_limits<T>::quiet_NaN());
  const Box box = inner_samples({0, 0, phi.cols, phi.rows}, shear);
  for (Index y = box.y; y < box.y + box.rows; ++y) {
    const T* sheared = phi[y + Index(shear.y)];
    for (Index x = box.x; x < box.x + box.cols; ++x) {
      out[y][x] = sheared[x + Index(shear.x)] - phi[y][x];
    }
  }
}

template void difference(View<const float>, Shear, View<float>);
template void difference(View<const double>, Shear, View<double>);

double relative_error(std::span<const double> estimate, std::span<const double> truth) {
  const auto each_valid = [&](auto visit) {
    for (size_t i = 0; i < truth.size(); ++i) {
      if (!std::isnan(estimate[i] - truth[i])) visit(estimate[i] - truth[i], truth[i]);
    }
  };
  double count = 0, error_sum = 0, truth_sum = 0, error_power = 0, truth_power = 0;
  each_valid([&](double error, double value) {
    count += 1;
    error_sum += error;
    truth_sum += value;
  });
  if (count == 0) throw std::invalid_argument("estimate and truth have no valid pixel in common");
  each_valid([&](double error, double value) {
    error_power += std::pow(error - error_sum / count, 2);
    truth_power += std::pow(value - truth_sum / count, 2);
  });
  return error_power == 0 ? 0 : std::sqrt(error_power / truth_power);
}

}  // namespace unshear
