// What demodulation and phase stepping do with their maps.
#pragma once

#include "base/buffer.hpp"
#include "base/require.hpp"
#include "unshear/fringes.hpp"

namespace unshear {

// They have the frame's shape, and none overlaps `input`.
void require_maps(const FringeMaps& maps, Extent input);

// Fills maps.valid. Returns false if there are no fringes at all.
bool mark_fringes(const FringeMaps& maps);

// Fills maps.valid if there is one, within the reference's own, which may have no data. Throws
// std::invalid_argument if either has no fringes.
void finish_validity(const FringeMaps& maps, View<const std::uint8_t> reference,
                     bool reference_has_fringes);

}  // namespace unshear
