// Unbroken runs of valid samples, each of which is restored as a line of its own.
#pragma once

#include "base/memory_counter.hpp"
#include "model/edges.hpp"

namespace unshear::spectral {

// Positions are in the frame, along the row or column `line`.
struct Run {
  Index line;
  // The first tail, and the number of samples.
  Index start, samples;
  // The pixels that it restores: those it reaches, up to the next run and the edge of the frame.
  Index begin, end;
};

// The runs that are at least one shear long, by line and then by position.
Vector<Run> find_runs(const Edges& edges, const Box& frame);

}  // namespace unshear::spectral
