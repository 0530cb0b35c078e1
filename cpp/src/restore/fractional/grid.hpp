// The grid on which one or two shears are whole, and the maps as they appear on it.
#pragma once

#include <span>

#include "base/memory_counter.hpp"
#include "model/samples.hpp"

namespace unshear {

struct Grid {
  // From the grid's pixels to the frame's.
  Affine to_frame;
  Box frame;

  struct Map {
    // On the grid. A sample there stands at the tail of its difference.
    Samples samples;
    // From the box of these samples to the box of the given ones, and the sum to take there.
    Affine place;
    Vector<Term> terms;
  };
  Vector<Map> maps;
};

// A lone shear runs along the grid's rows.
Grid choose_grid(std::span<const Samples> maps, const Box& frame);

}  // namespace unshear
