#include "fringes/fringe_maps.hpp"

#include <functional>

#include "base/statistics.hpp"

namespace unshear {

void require_maps(const FringeMaps& maps, Extent input) {
  const auto check = [&](const char* name, Extent map) {
    require_output(name, map, input.frame());
    require_apart(name, map, input);
  };
  check("background", maps.background);
  check("amplitude", maps.amplitude);
  check("phase", maps.phase);
  if (maps.valid.data) check("valid", maps.valid);
}

bool mark_fringes(const FringeMaps& maps) {
  // Of the best amplitude: the least that counts. And of the background: what rounding leaves.
  constexpr double kFaintest = 0.1, kRounding = 1e-9;
  const Index rows = maps.phase.rows, cols = maps.phase.cols;
  const double best =
      quantile(rows, cols, 0.99, [&](Index x, Index y) { return maps.amplitude[y][x]; });
  const double level =
      quantile(rows, cols, 0.99, [&](Index x, Index y) { return std::abs(maps.background[y][x]); });
  for (Index y = 0; y < rows; ++y) {
    std::transform(maps.amplitude[y], maps.amplitude[y] + cols, maps.valid[y],
                   [least = kFaintest * best](double amplitude) { return amplitude > least; });
  }
  return best > kRounding * level;
}

void finish_validity(const FringeMaps& maps, View<const std::uint8_t> reference,
                     bool reference_has_fringes) {
  if (!maps.valid.data) return;
  require(mark_fringes(maps) && reference_has_fringes,
          "the frames have no fringes: their modulation is zero everywhere");
  for (Index y = 0; y < reference.rows; ++y)
    std::transform(reference[y], reference[y] + reference.cols, maps.valid[y], maps.valid[y],
                   std::bit_and());
}

}  // namespace unshear
