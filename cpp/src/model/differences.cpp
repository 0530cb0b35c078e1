#include "unshear/model.hpp"

#include <cmath>

#include "model/forward.hpp"

namespace unshear {

template <class T>
void differences(View<const T> phi, std::span<const Shear> shears, bool centered,
                 std::span<const View<T>> out) {
  Forward<T> forward(phi);
  ThreadPool pool(1);
  for (size_t m = 0; m < shears.size(); ++m)
    forward.difference({shears[m], centered}, out[m], pool);
}

template void differences(View<const float>, std::span<const Shear>, bool,
                          std::span<const View<float>>);
template void differences(View<const double>, std::span<const Shear>, bool,
                          std::span<const View<double>>);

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
