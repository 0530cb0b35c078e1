// The evidence for a result: how well it fits its maps.
#pragma once

#include <span>

#include "restore/noise/outliers.hpp"

namespace unshear {

// Adds the residual to `report`, and if asked to `explain` it, its share of the maps. Those are
// cropped to the boxes of their samples. `residuals` may be empty, and `outliers` null.
template <class T>
void find_residuals(const Settings& settings, std::span<const Samples> samples,
                    std::span<const View<const T>> maps, View<const T> wavefront,
                    std::span<const View<T>> residuals, bool explain, const Outliers<T>* outliers,
                    Report& report);

}  // namespace unshear
