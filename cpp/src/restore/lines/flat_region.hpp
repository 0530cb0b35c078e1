// Finds the background of an object that one shear has measured.
#pragma once

#include "model/edges.hpp"

namespace unshear {

// `phi` is the fit of the map, whose shear runs along the rows, with any piston on each. The result
// has no data if nothing is flat.
template <class T>
Image<std::uint8_t> find_flat_region(const Edges& map, View<const T> values, View<const T> phi);

}  // namespace unshear
