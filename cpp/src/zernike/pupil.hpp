// Finds the pupil from the valid samples.
#pragma once

#include "model/samples.hpp"
#include "unshear/zernike.hpp"

namespace unshear::zernike {

Pupil find_pupil(std::span<const Samples> maps, const Box& frame, bool rectangle);

}  // namespace unshear::zernike
