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

class ReferencePhase {
 public:
  // measure(maps) must fill them from the reference.
  template <class Measure>
  ReferencePhase(const Box& frame, Measure measure)
      : phase_(frame.rows, frame.cols), valid_(frame.rows, frame.cols) {
    const Image<double> background(frame.rows, frame.cols), amplitude(frame.rows, frame.cols);
    const FringeMaps maps{background, amplitude, phase_, valid_};
    measure(maps);
    has_fringes_ = mark_fringes(maps);
  }

  friend void finish_maps(const FringeMaps& maps, const ReferencePhase* reference);

 private:
  Image<double> phase_;
  Image<std::uint8_t> valid_;
  bool has_fringes_;
};

// Subtracts the reference, which may be null, and fills maps.valid if there is one.
void finish_maps(const FringeMaps& maps, const ReferencePhase* reference);

}  // namespace unshear
