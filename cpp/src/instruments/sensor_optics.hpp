// What a grating sensor knows before its first frame: its settings, checked and completed from the
// reference.
#pragma once

#include "fringes/camera_frame.hpp"
#include "fringes/mosaic.hpp"
#include "unshear/fringes.hpp"

namespace unshear {

struct SensorOptics {
  SensorOptics(AnyInput reference, const SensorSettings& given);

  // Without a reference: the carriers of a collimated beam that has about these.
  Lattice collimated(const Lattice& measured) const;

  // With the carriers, the shears and the period that were found, and without any arrays.
  SensorSettings settings;
  Box frame, result;
  Lattice carriers;
  // Centred, in pixels.
  Point shears[2];
  // Of the result, at the grating. Zero if it is unknown.
  double pixel_size = 0;
  Mosaic mosaic;
  CarrierDoubts doubts;
  FrameCopy reference, dark, mask;

 private:
  void examine_reference();
  void find_shears();
};

}  // namespace unshear
