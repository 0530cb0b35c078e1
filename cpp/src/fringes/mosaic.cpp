#include "fringes/mosaic.hpp"

#include "base/buffer.hpp"
#include "base/statistics.hpp"

namespace unshear {
namespace {

// Of the pixels with one place in the cell.
struct Site {
  double count = 0, mean = 0, deviation = 0;
};

// Stray hits are cut to the range of the rest.
void measure_sites(View<const double> image, Site (&sites)[2][2]) {
  const auto value = [&](Index x, Index y) { return image[y][x]; };
  const double low = quantile(image.rows, image.cols, 0.001, value),
               high = quantile(image.rows, image.cols, 0.998, value),
               unit = unit_factor(high - low);
  each_pixel({0, 0, image.cols, image.rows}, [&](Index x, Index y) {
    if (std::isnan(image[y][x])) return;
    const double light = std::clamp((image[y][x] - low) * unit, -1.0, 4.0);
    Site& site = sites[y % 2][x % 2];
    site.count += 1, site.mean += light, site.deviation += light * light;
  });
  each_pixel({0, 0, 2, 2}, [&](Index x, Index y) {
    Site& site = sites[y][x];
    const double mean = site.mean / site.count;
    site.deviation = std::sqrt(site.deviation / site.count - mean * mean) / unit;
    site.mean = low + mean / unit;
  });
}

// The least distance from `target` to an order of up to `highest` that is moved by `shift`.
double nearest_order(const Lattice& carriers, int highest, Point shift, Point target) {
  double least = 1;
  for (int m = -highest; m <= highest; ++m) {
    const int most = carriers.count() == 2 ? highest - std::abs(m) : 0;
    for (int n = -most; n <= most; ++n)
      least = std::min(least, aliased(carriers.order(m, n) + shift - target).length());
  }
  return least;
}

}  // namespace

Mosaic find_mosaic(View<const double> image, const Lattice& carriers) {
  // Relative to the fringes' rms: a peak of the mosaic that counts. And the faintest colour that
  // is worth raising.
  constexpr double kStrong = 0.1, kFaintestColour = 0.1;
  Site sites[2][2];
  measure_sites(image, sites);
  double mean = 0, deviation = 0, faintest = INFINITY;
  each_pixel({0, 0, 2, 2}, [&](Index x, Index y) {
    mean += sites[y][x].mean / 4, deviation += sites[y][x].deviation / 4;
    faintest = std::min(faintest, sites[y][x].deviation);
  });
  Mosaic found;
  for (const Point peak : kMosaicPeaks) {
    double amplitude = 0;
    each_pixel({0, 0, 2, 2}, [&](Index x, Index y) {
      amplitude += sites[y][x].mean / (Index(2 * peak.dot({double(x), double(y)})) % 2 ? -4 : 4);
    });
    const double bins =
        nearest_order(carriers, 4, {}, peak) * double(std::min(image.rows, image.cols));
    // A harmonic of the fringes may lie there too.
    if (!(std::abs(amplitude) > kStrong * deviation) || bins < 3) continue;
    found.present = true;
    for (const Point c : std::span<const Point>(carriers))
      found.evened |= nearest_order(carriers, 2, peak, c) < 0.55 * carriers.clearance();
  }
  found.evened &= faintest > kFaintestColour * deviation;
  each_pixel({0, 0, 2 * found.evened, 2}, [&](Index x, Index y) {
    found.gains[y][x] = deviation / sites[y][x].deviation;
    found.shifts[y][x] = mean - sites[y][x].mean * found.gains[y][x];
  });
  return found;
}

}  // namespace unshear
