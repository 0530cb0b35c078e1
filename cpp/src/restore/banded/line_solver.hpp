// Restores a wavefront from one band-limited map, whose valid samples may waver from frame to
// frame.
#pragma once

#include <optional>

#include "base/geometry.hpp"
#include "resample/margin.hpp"
#include "unshear/plan.hpp"

namespace unshear {

template <class T>
class LineSolver {
 public:
  LineSolver(const Box& grid, Point shear, Smoothness smoothness, int threads);

  // `map` is extended by `margin`, which is planned for `known`. `out` is NaN where no difference
  // reaches. It plans again only if the known samples have changed by more than noise does.
  Report solve(View<const T> map, const Margin& margin, View<const std::uint8_t> known,
               View<T> out);

 private:
  bool serves(const Margin& margin) const;

  Image<std::uint8_t> planned_;
  Settings settings_;
  std::optional<Plan<T>> plan_;
};

}  // namespace unshear
