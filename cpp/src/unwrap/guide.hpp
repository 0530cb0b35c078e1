// A phase with fewer residues, for the noisy one to follow. Its phasors are averaged along their
// local frequency, so that steep slopes stay, and over more pixels the denser the residues are
// nearby.
#pragma once

#include "base/buffer.hpp"

namespace unshear {

struct Guide {
  // The wrapped phase in cycles, with NaN for missing pixels and wide regions of pure noise; and up
  // to 1, what a cut costs there.
  Bordered<float> cycles, weights;
};

// `quality` may have no data.
template <class T>
Guide find_guide(View<const T> phase, View<const float> quality);

}  // namespace unshear
