// Levels a wavefront.
#pragma once

#include <cstdint>

#include "unshear/view.hpp"

namespace unshear {

// out = the wavefront less the plane that fits its background best. That is where `background` is
// non-zero, or everywhere if it has no data. To `find` it, the flat part of that is looked for,
// which must be a quarter of it or more. NaN is missing. `out` may be `wavefront`.
template <class T>
UNSHEAR_API void remove_plane(View<const T> wavefront, View<const std::uint8_t> background,
                              bool find, View<T> out);

}  // namespace unshear
