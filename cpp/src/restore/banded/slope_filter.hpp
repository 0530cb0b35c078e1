// A difference over a shear s is the slope along s, blurred by sinc(k.s). Where a band has no zero
// of that, a small filter undoes the blur.
#pragma once

#include <functional>

#include "base/geometry.hpp"
#include "base/memory_counter.hpp"

namespace unshear {

// What a band passes of a frequency, which is in cycles per sample.
using Band = std::function<double(Point)>;

// No tap is further from the middle along an axis.
inline constexpr Index kSlopeFilterReach = 3;

// The taps, which are the same at opposite offsets.
Vector<Term> design_slope_filter(Point shear, const Band& band);
double response_of(const Vector<Term>& taps, Point frequency);

}  // namespace unshear
