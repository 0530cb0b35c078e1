// Unwraps a phase that has residues, with the cuts that cost least (Costantini). Residues are
// sources and sinks in the graph of the loops of four pixels, and a cut is a unit of flow between
// them.
#pragma once

#include <cstdint>
#include <functional>

#include "unwrap/guide.hpp"

namespace unshear {

// The whole turns to add to each pixel. anchor(x, y) gives those of an island's first pixel.
Image<std::int32_t> unwrap_by_flow(const Guide& guide,
                                   const std::function<std::int32_t(Index, Index)>& anchor);

}  // namespace unshear
