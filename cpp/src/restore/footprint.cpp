#include "restore/footprint.hpp"

#include "model/samples.hpp"
#include "restore/tuning.hpp"

namespace unshear {
namespace {

struct ValidSamples {
  double valid;
  // Whether the samples with both ends in the frame are all valid.
  bool full;
};

ValidSamples count_valid(const MapSettings& map, const Settings& settings) {
  const Box inner = Ends(map.shear, settings.centered).inner({0, 0, settings.cols, settings.rows});
  Index missing = 0;
  for (Index y = inner.y; map.mask.data && y < inner.y + inner.rows; ++y) {
    missing += std::count(map.mask[y] + inner.x, map.mask[y] + inner.x + inner.cols, 0);
  }
  return {double(inner.size() - missing), missing == 0};
}

}  // namespace

double footprint(const Settings& settings, double size) {
  const double pixels = double(settings.rows * settings.cols), maps = double(settings.maps.size());
  if (pixels < 1e6) return 0;
  bool whole = true, rectangle = maps == 2 || settings.separate_rows;
  double valid = 0;
  for (const MapSettings& map : settings.maps) {
    const ValidSamples found = count_valid(map, settings);
    valid = std::max(valid, found.valid);
    whole &= Ends(map.shear, settings.centered).whole();
    rectangle &= found.full && !map.weights.data && map.shear.x * map.shear.y == 0;
  }
  // The result, and for a grid of its own the copies of all maps on both sides.
  double bytes = pixels * size * (whole ? 1 : 2 + 1.8 * maps);
  if (settings.method != Method::least_squares)
    return bytes + (rectangle ? 0 : pixels * (8 + size));
  if (!rectangle) return bytes + pixels * tuning::kGraphBytes + valid * tuning::kSolverBytes;
  return bytes + (settings.smoothness.order == Smoothness::kAuto ? 2 : 0.1) * pixels * size;
}

}  // namespace unshear
