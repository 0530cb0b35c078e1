#include "fringes/fringe_maps.hpp"

#include "base/constants.hpp"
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
  each_pixel({0, 0, cols, rows},
             [&](Index x, Index y) { maps.valid[y][x] = maps.amplitude[y][x] > kFaintest * best; });
  return best > kRounding * level;
}

void finish_maps(const FringeMaps& maps, const ReferencePhase* reference) {
  require(!maps.valid.data || (mark_fringes(maps) && (!reference || reference->has_fringes_)),
          "the frames have no fringes: their modulation is zero everywhere");
  for (Index y = 0; reference && y < maps.phase.rows; ++y) {
    for (Index x = 0; x < maps.phase.cols; ++x) {
      const double phase = maps.phase[y][x] - reference->phase_[y][x];
      maps.phase[y][x] = phase - kTwoPi * ((phase > kTwoPi / 2) - (phase < -kTwoPi / 2));
    }
    for (Index x = 0; maps.valid.data && x < maps.phase.cols; ++x)
      maps.valid[y][x] &= reference->valid_[y][x];
  }
}

}  // namespace unshear
