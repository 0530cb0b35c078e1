#include "unshear/model.hpp"

#include <cmath>

#include "model/forward.hpp"
#include "model/rules.hpp"

namespace unshear {

template <class T>
void differences(View<const T> phi, std::span<const Shear> shears, bool centered,
                 std::span<const View<T>> out) {
  require_array("phi", phi);
  require(out.size() == shears.size(), "there must be one output for each shear");
  for (size_t m = 0; m < shears.size(); ++m) {
    require_shear(shears[m], Extent(phi).frame());
    require_output("out", out[m], Extent(phi).frame());
  }
  require_no_infinity("phi", phi);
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
  const Index size = std::ssize(truth);
  require(std::ssize(estimate) == size, "estimate has %zu samples, but truth has %td",
          estimate.size(), size);
  require_no_infinity<double>("estimate", {estimate.data(), 1, size, size});
  require_no_infinity<double>("truth", {truth.data(), 1, size, size});
  const auto each_valid = [&](auto visit) {
    for (Index i = 0; i < size; ++i) {
      if (!std::isnan(estimate[i] - truth[i])) visit(estimate[i] - truth[i], truth[i]);
    }
  };
  double count = 0, error_sum = 0, truth_sum = 0;
  each_valid([&](double error, double value) {
    count += 1;
    error_sum += error;
    truth_sum += value;
  });
  require(count > 0, "estimate and truth have no valid pixel in common");
  const double error_rms = root_mean_square([&](auto add) {
    each_valid([&](double error, double) { add(error - error_sum / count, 1); });
  });
  const double truth_rms = root_mean_square([&](auto add) {
    each_valid([&](double, double value) { add(value - truth_sum / count, 1); });
  });
  return error_rms == 0 ? 0 : error_rms / truth_rms;
}

}  // namespace unshear
