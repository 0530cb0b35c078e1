// Finds the background of an object that one shear has measured.
#pragma once

#include "model/edges.hpp"

namespace unshear {

// `phi` is the fit of the map, whose shear runs along the rows, with any piston on each. The result
// has no data if nothing is flat.
template <class T>
Image<std::uint8_t> find_flat_region(const Edges& map, View<const T> values, View<const T> phi);

// Takes from each row what it has in the flat region, and straight lines between those places.
// Returns the share of the noise's variance that is left.
template <class T>
double remove_drift(View<const std::uint8_t> flat, View<T> phi);

}  // namespace unshear
