// Refuses what is too large, before anything large is allocated.
#pragma once

#include <string>

#include "unshear/view.hpp"

namespace unshear {

// Of one frame: 32,768 a side, if it is square.
inline constexpr Index kMostPixels = Index{1} << 30;

// Throws std::invalid_argument for a frame without pixels, or with too many.
UNSHEAR_API void require_frame(Index rows, Index cols);

// Throws a std::bad_alloc that names `what`, if the system has less memory left for this process.
// Only Linux tells that.
UNSHEAR_API void require_memory(double bytes, const std::string& what);

}  // namespace unshear
