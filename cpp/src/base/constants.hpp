#pragma once

#include <numbers>

namespace unshear {

// In radians.
inline constexpr double kTwoPi = 2 * std::numbers::pi;

}  // namespace unshear
