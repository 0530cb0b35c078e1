// The evidence for a result: how well it fits its maps, and if badly, why.
#pragma once

#include <span>

#include "model/samples.hpp"

namespace unshear {

// Adds the residual to `report`, and if asked to `explain` it, its likely cause. The maps are
// cropped to the boxes of their samples. `residuals` may be empty.
template <class T>
void find_residuals(const Settings& settings, std::span<const Samples> samples,
                    std::span<const View<const T>> maps, View<const T> wavefront,
                    std::span<const View<T>> residuals, bool explain, Report& report);

}  // namespace unshear
