// Interpolates wrapped phases across narrow gaps, so that the pieces of a frame make one wavefront.
#pragma once

#include <span>

#include "fringes/grades.hpp"
#include "unshear/view.hpp"

namespace unshear {

// Each map is NaN where its sample is not good, and around it. A gap is bridged along a row or a
// column if it is narrow, and if the slopes on both sides lead to the phase beyond it. `known`
// becomes 1 where the phases now have values, and 0 elsewhere.
template <class T>
void bridge_gaps(std::span<const View<T>> phases, View<const std::uint8_t> grades,
                 View<std::uint8_t> known);

}  // namespace unshear
