// Unwrapping where there are residues: neighbours are joined in the order of their quality, so that
// the cuts fall where the phase is worst (Herraez, Burton, Lalor and Gdeisat, 2002).
#pragma once

#include "unshear/view.hpp"

namespace unshear {

template <class T>
void unwrap_by_quality(View<const T> phase, View<const float> quality, View<T> out);

}  // namespace unshear
