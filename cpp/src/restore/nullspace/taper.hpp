// Weights that fall smoothly to zero at every edge of the data. Without them, the edges leak the
// wavefront's low frequencies into the lost harmonics.
#pragma once

#include <optional>

#include "restore/graph.hpp"
#include "restore/nullspace/stencils.hpp"

namespace unshear {

// Second differences suit rough wavefronts, where the edges leak little and every pixel counts.
constexpr bool is_tapered(int order) { return order > 2; }

// The taper must span a few periods of the lowest lost harmonic to keep it apart from zero.
inline double taper_length(Index period) { return double(std::max<Index>(2 * period, 32)); }

// `size` weights, of which `count` from `first` on are above zero. Each end's ramp is at most
// `longest`.
template <class T>
Buffer<T> taper_window(Index size, Index first, Index count, double longest);

// On a rectangle the taper is a product of two windows, for the differences along each axis.
template <class T>
struct Windows {
  // Unless `tapered`, they are 1 wherever they would be above zero.
  Windows(const Graph& graph, bool tapered);
  // Each runs on for two vectors of zeros.
  Buffer<T> across[2], down[2];
};

template <class T>
class Taper {
 public:
  explicit Taper(const Graph& graph);

  // The weights of row y of the domain. Each array runs on to a whole vector.
  RowWeights<T> row(Index y) const;

 private:
  void fill_by_distance(const Graph& graph);

  std::optional<Windows<T>> windows_;
  Image<T> pixels_;
};

}  // namespace unshear
