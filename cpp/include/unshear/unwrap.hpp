// Phase unwrapping in two dimensions.
#pragma once

#include "unshear/view.hpp"

namespace unshear {

// Adds whole turns to `phase`, in radians, so that neighbours differ by at most half a turn
// wherever they can. NaN stays NaN, and the first pixel of each island keeps its value. Where the
// phase has residues, the best pixels are joined first: by `quality` if it has data, and otherwise
// by how smooth the phase is. `out` must not overlap `phase`. Infinity throws
// std::invalid_argument.
template <class T>
UNSHEAR_API void unwrap(View<const T> phase, View<const float> quality, View<T> out);

}  // namespace unshear
