// How much memory a plan will need, told before any of it is allocated.
#pragma once

#include "unshear/plan.hpp"

namespace unshear {

// In bytes, for numbers of `size` bytes. It errs on the low side, so that what fits is not refused.
double footprint(const Settings& settings, double size);

}  // namespace unshear
