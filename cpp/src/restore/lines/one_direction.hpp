// What a lone map needs beside its fit. Its shear runs along the rows, which it restores one by
// one.
#pragma once

#include <optional>

#include "model/edges.hpp"
#include "restore/lines/line_pistons.hpp"

namespace unshear {

template <class T>
class OneDirection {
 public:
  // A weaker sample leans mostly on its neighbours.
  static constexpr double kLeastWeight = 0.02;

  // Keeps a reference to `map`.
  OneDirection(const Edges& map, const Settings& settings);

  bool allocates() const { return find_flat_; }
  // The standard deviation at a weight of 1, or 0 if the map shows no noise.
  double measure_noise(View<const T> values) const;
  // Within a line no weight has any effect. So this returns the map with its weak samples drawn
  // toward those on the lines beside them.
  View<const T> lean_on_neighbours(View<const T> values, double sigma);
  // If the map is `noisy`, its lines also drift, which the flat region then measures. Returns the
  // share of the noise's variance that this leaves.
  double choose_pistons(View<const T> values, bool noisy, View<T> phi);

 private:
  const Edges& map_;
  Image<std::uint8_t> flat_;
  bool find_flat_;
  std::optional<LinePistons> pistons_;
  Image<T> mended_;
  Image<double> pivots_;
};

}  // namespace unshear
