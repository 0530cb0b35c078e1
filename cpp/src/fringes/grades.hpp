// Why a sample of the coarse grid has no phase of its own.
#pragma once

#include <cstdint>

namespace unshear {

// Each value is also what it costs to bridge such a sample (see bridges.hpp).
enum Grade : std::uint8_t {
  kGood = 0,
  // Dust, or a glitch. It is filled in from around it, and shown.
  kSpeck = 1,
  // Its pixels are masked, or marked as a gap.
  kAbsent = 3,
  // Its fringes are lost in the noise, or it is near the edge of the beam.
  kDark = 5,
  kSteep = 64,
};

}  // namespace unshear
