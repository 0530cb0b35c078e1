// The forward model, and the measure of error.
#pragma once

#include <span>

#include "unshear/plan.hpp"

namespace unshear {

// out(r) = phi(r + shear) - phi(r), and NaN where that leaves the frame.
template <class T>
void difference(View<const T> phi, Shear shear, View<T> out);

// rms(estimate - truth) / rms(truth), each without its mean, over the samples where neither is NaN.
double relative_error(std::span<const double> estimate, std::span<const double> truth);

}  // namespace unshear
