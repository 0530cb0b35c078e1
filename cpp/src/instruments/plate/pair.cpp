// Two frames must close their loops: the difference of one along the other's shear is the same both
// ways round.
#include "base/constants.hpp"
#include "base/require.hpp"
#include "base/statistics.hpp"
#include "instruments/plate/plate_frame.hpp"

namespace unshear::plate {
namespace {

// In radians: a misfit, or a sag, that no pair is expected to be free of.
constexpr double kSlight = kTwoPi / 50;

// The weighted moments of the two ways round.
struct Loops {
  Loops(const PlateFrame& first, const PlateFrame& second) {
    const Point a = first.direction * (first.length / 2),
                b = second.direction * (second.length / 2);
    const Box& grid = first.fringes.phase.grid;
    each_sample(grid.rows, grid.cols, 3000, [&](Index x, Index y) {
      const Point p = first.fringes.to_frame(double(x), double(y));
      const double weight = std::min({first.weight_at(p + b), first.weight_at(p - b),
                                      second.weight_at(p + a), second.weight_at(p - a)});
      if (!(weight > 0)) return;
      const double one = first.difference_at(p + b) - first.difference_at(p - b),
                   other = second.difference_at(p + a) - second.difference_at(p - a);
      if (std::isnan(one + other)) return;
      total += weight;
      for (const int k : {0, 1}) {
        const double misfit = k ? one + other : one - other;
        sums[k] += weight * misfit, squares[k] += weight * misfit * misfit;
      }
    });
  }

  double mean() const { return sums[0] / total; }
  // As they are read, or with the second `flipped`.
  double rms(bool flipped, bool about_mean) const {
    const double mean = about_mean ? sums[flipped] / total : 0;
    return std::sqrt(std::max(squares[flipped] / total - mean * mean, 0.0));
  }

  double total = 0, sums[2] = {}, squares[2] = {};
};

// The slope of each difference across its shear is astigmatism at 45 degrees, plus the error of the
// assumed wedge. The loops make the first alike. A turned plate has the same wedge in both frames,
// which sets it apart from the astigmatism; a mirrored one leaves their mean at zero.
void share_wedge(PlateFrame& first, PlateFrame& second, double misfit, PlatePair pair) {
  const Point across[] = {turned(first.direction), turned(second.direction)};
  const double gains[] = {across[0].dot(second.direction) * second.length,
                          -across[1].dot(first.direction) * first.length},
               common = -misfit / (gains[0] + gains[1]);
  // Adding `common` to both closes the loops. These two leave them closed.
  const double apart =
      pair != PlatePair::turned
          ? 0
          : (first.wedge.slope.dot(across[0]) - second.wedge.slope.dot(across[1])) /
                (gains[0] + gains[1]);
  first.tilt(across[0] * (common + apart * gains[1]));
  second.tilt(across[1] * (common - apart * gains[0]));
}

}  // namespace

PairDoubt reconcile(PlateFrame& first, PlateFrame& second, const PlateSettings& settings,
                    bool signs_given) {
  require(std::abs(first.direction.cross(second.direction)) > 0.5,
          "the two frames have their shears in nearly one direction; turn the plate by 90 degrees");
  const Loops loops(first, second);
  const bool assumed = first.assumed_wedge;
  PairDoubt doubt = PairDoubt::none;
  double own = 0, other = 0;
  if (loops.total > 0) {
    own = loops.rms(false, assumed), other = loops.rms(true, assumed);
    if (assumed) share_wedge(first, second, loops.mean(), settings.pair);
  }
  if (own > 3 * other && own > kSlight) {
    doubt = settings.pair == PlatePair::turned ? PairDoubt::fits_mirrored : PairDoubt::fits_turned;
  } else if (settings.pair == PlatePair::unsaid && !signs_given &&
             !(other > 3 * own && other > kSlight)) {
    // The phase at the beam's edge that each frame's curvature gives.
    const auto sag = [](const PlateFrame& frame) {
      return frame.plane.slope.dot(frame.direction) / frame.length *
             frame.plane.mean_square_radius();
    };
    const double a = sag(first), b = sag(second);
    if (std::abs(a - b) > std::max(2 * std::abs(a + b), 2 * kSlight)) doubt = PairDoubt::astigmatic;
  }
  return doubt;
}

}  // namespace unshear::plate
