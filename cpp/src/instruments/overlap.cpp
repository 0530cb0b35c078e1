#include <functional>

#include "base/require.hpp"
#include "fringes/maps.hpp"
#include "unshear/fringes.hpp"

namespace unshear {
namespace {

// Fringes count where they have these shares of the frame's best amplitude, of the best amplitude
// nearby, and of their usual visibility. The second finds the edge, where a band-limited step is at
// half its height, and the third rules out noise on a single beam.
constexpr double kOfBest = 0.03, kOfNearby = 0.5, kOfVisibility = 0.3;

}  // namespace

void find_overlap(View<const double> background, View<const double> amplitude, double period,
                  View<std::uint8_t> out) {
  require_array("background", background);
  require_shape("amplitude", amplitude, Extent(background).frame());
  require_output("out", out, Extent(background).frame());
  require_positive("period", period);
  period = std::min(period, double(out.rows + out.cols));
  const Index rows = out.rows, cols = out.cols;
  const Image<double> nearby(rows, cols), workspace(rows, cols);
  for (Index y = 0; y < rows; ++y) {
    for (Index x = 0; x < cols; ++x) nearby[y][x] = std::fmax(amplitude[y][x], 0);
  }
  spread<double>(nearby, Index(std::ceil(1.5 * period)), std::greater(), workspace);
  const double best = quantile(rows, cols, 0.99, [&](Index x, Index y) { return amplitude[y][x]; });
  const double visibility = quantile(rows, cols, 0.5, [&](Index x, Index y) {
    return amplitude[y][x] > best / 2
               ? amplitude[y][x] / std::max(background[y][x], amplitude[y][x])
               : NAN;
  });

  const Image<std::uint8_t> inner(rows, cols), flags(rows, cols);
  for (Index y = 0; y < rows; ++y) {
    for (Index x = 0; x < cols; ++x) {
      const double least = std::max({kOfBest * best, kOfNearby * nearby[y][x],
                                     kOfVisibility * visibility * background[y][x]});
      out[y][x] = !(amplitude[y][x] < least);  // A missing pixel is not an edge.
    }
  }
  const Index margin = Index(std::ceil(period / 2));
  spread<std::uint8_t>(out, margin, std::less(), flags);
  for (Index y = 0; y < rows; ++y) std::copy_n(out[y], cols, inner[y]);
  spread<std::uint8_t>(inner, margin, std::less(), flags);
  for (Index y = 0; y < rows; ++y) {
    for (Index x = 0; x < cols; ++x) out[y][x] += inner[y][x];
  }
}

}  // namespace unshear
