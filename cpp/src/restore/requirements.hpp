// What a plan asks of its settings and of its frames. Each throws std::invalid_argument.
#pragma once

#include <span>

#include "model/samples.hpp"

namespace unshear {

void require_settings(const Settings& settings);
// Of the valid samples.
void require_samples(const Settings& settings, std::span<const Samples> maps);

// After a solver threw NotFinite: throws one that names the sample at fault. The maps are cropped
// to the boxes of their samples.
template <class T>
[[noreturn]] void refuse_not_finite(std::span<const Samples> samples,
                                    std::span<const View<const T>> maps, const Box& frame);

}  // namespace unshear
