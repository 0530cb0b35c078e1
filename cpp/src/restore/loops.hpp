// The differences of one wavefront add up to zero around every loop. If the maps' loops close far
// better with two of them swapped or a sign flipped, they were probably given that way by mistake.
#pragma once

#include <span>

#include "model/samples.hpp"

namespace unshear {

// From a sample of the loops. The maps are cropped to the boxes of their samples. A misfit of
// each sample below `negligible` needs no explaining.
template <class T>
Misreading find_misreading(std::span<const Samples> samples, std::span<const View<const T>> maps,
                           double negligible = 0);

}  // namespace unshear
