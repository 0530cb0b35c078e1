#include "fringes/carriers.hpp"

#include <optional>

#include "base/constants.hpp"
#include "fringes/camera_frame.hpp"
#include "fringes/mosaic.hpp"
#include "unshear/fringes.hpp"

namespace unshear {
namespace {

// In power, relative to the peaks that it explains: a fundamental that outranks them. Near that,
// the choice is close.
constexpr double kFundamental = 0.1;
// Gratings are nearly always square. Another pair of peaks must be this much stronger to win.
constexpr double kSquareBonus = 10;
// An unrelated peak with this share of a carrier's power is a rival.
constexpr double kRival = 0.2;
// The carriers of one grating differ in power by less than this.
constexpr double kUnbalanced = 0.03;

// Carriers, with the power of the weaker.
struct Choice {
  Lattice carriers;
  double power = 0, score = 0;

  double length() const { return carriers[0].length() + carriers[1].length(); }
};

bool coincide(Point a, Point b, double within) {
  return std::min(aliased(a - b).length(), aliased(a + b).length()) < within;
}

// Whether a peak is a low order of these carriers, or the alias of one.
bool is_order_of(Point peak, const Lattice& carriers, bool or_alias = false) {
  for (const double m : {0, 1, 2, 3}) {
    for (const double n : {-3, -2, -1, 0, 1, 2, 3}) {
      const Point order = carriers.order(m, n);
      if ((or_alias || (aliased(order) - order).length() == 0) &&
          coincide(peak, order, 0.04 * peak.length()))
        return true;
    }
  }
  return false;
}

// A colour mosaic has peaks at the limit of sampling, and a weaker copy of every other peak.
Vector<Peak> without_mosaic(const Spectrum& spectrum) {
  const double bin = 1.5 / double(std::min(spectrum.rows, spectrum.cols));
  Vector<Peak> peaks = spectrum.find_peaks();
  Vector<Point> mosaic;
  std::erase_if(peaks, [&](const Peak& peak) {
    return std::ranges::any_of(kMosaicPeaks, [&](Point limit) {
      return coincide(peak.at, limit, std::min(bin, 0.01)) && (mosaic.push_back(limit), true);
    });
  });
  const Vector<Peak> all = peaks;
  std::erase_if(peaks, [&](const Peak& copy) {
    for (const Point limit : mosaic) {
      for (const Peak& peak : all) {
        if (copy.power < 0.8 * peak.power && coincide(copy.at, peak.at + limit, bin)) return true;
      }
    }
    return false;
  });
  return peaks;
}

Vector<Choice> find_pairs(const Vector<Peak>& peaks) {
  Vector<Choice> pairs;
  for (size_t second = 1; second < peaks.size(); ++second) {
    for (size_t first = 0; first < second; ++first) {
      const Point a = peaks[first].at, b = peaks[second].at;
      const double sine = std::abs(a.cross(b)) / (a.length() * b.length()),
                   stretch = std::max(a.length(), b.length()) / std::min(a.length(), b.length()),
                   power = peaks[second].power;
      const bool square = sine > 0.98 && stretch < 1.15 && power > kUnbalanced * peaks[first].power;
      if (sine > 0.5 && stretch < 3)
        pairs.push_back({{a, b}, power, square ? kSquareBonus * power : power});
    }
  }
  return pairs;
}

// The best, or the shortest of which that is a harmonic. Rivals go into `doubts`.
Choice fundamental(const Vector<Choice>& choices, CarrierDoubts& doubts) {
  const Choice best = std::ranges::max(choices, {}, &Choice::score);
  const auto underlies = [&](const Choice& choice, const Choice& longer) {
    return choice.length() <= 0.95 * longer.length() &&
           std::ranges::all_of(std::span<const Point>(best.carriers),
                               [&](Point c) { return is_order_of(c, choice.carriers); });
  };
  const auto doubt = [&](Point peak) { doubts.rival[0] = peak.x, doubts.rival[1] = peak.y; };
  Choice found = best;
  for (const Choice& choice : choices) {
    if (choice.score >= kFundamental * best.score && underlies(choice, found)) found = choice;
  }
  const auto last = [](const Choice& choice) {
    return choice.carriers[choice.carriers.count() - 1];
  };
  if (found.score < 1.4 * kFundamental * best.score) doubt(last(found));
  for (const Choice& choice : choices) {
    if (choice.score > kFundamental / 2 * best.score && underlies(choice, found))
      doubt(last(choice));
  }
  for (const Choice& choice : choices) {
    if (choice.score < kRival * best.score) continue;
    for (const Point c : std::span<const Point>(choice.carriers)) {
      if (!is_order_of(c, found.carriers, true)) doubt(c);
    }
  }
  return found;
}

// The cut between the two sidebands lies at an angle that few instruments choose.
double angle_from_cut(Point c) {
  return std::fmod(std::atan2(c.y, c.x) + kTwoPi / 16 + kTwoPi, kTwoPi);
}

Lattice in_order(Lattice carriers) {
  for (int c = 0; c < carriers.count(); ++c) {
    const Point upper = carriers[c] * (angle_from_cut(carriers[c]) < kTwoPi / 2 ? 1 : -1);
    carriers[c] = {std::remainder(upper.x, 1.0), std::remainder(upper.y, 1.0)};
  }
  if (carriers.count() == 2 && angle_from_cut(carriers[1]) < angle_from_cut(carriers[0]))
    std::swap(carriers[0], carriers[1]);
  return carriers;
}

// Whether the frame may hold the harmonic at `alias`, which lies beside the carrier `c`.
bool may_hold(const Spectrum& spectrum, Point c, Point alias) {
  // In power, relative to the carrier: a harmonic that matters, and the noise of the best camera.
  constexpr double kMatters = 4e-4, kQuietest = 1e-6;
  const Point gap = alias - c;
  const double carrier = spectrum.near(c);
  if (std::hypot(gap.x * double(spectrum.cols), gap.y * double(spectrum.rows)) > 2.5) {
    return spectrum.near(alias) >
           std::max({kMatters * carrier, 4 * spectrum.near(c - gap), 30 * spectrum.floor(c)});
  }
  // It hides under the carrier. Only fringes that were computed can be trusted to lack it.
  return spectrum.near(c * 2) > kMatters * carrier ||
         spectrum.floor(c) * double(spectrum.rows * spectrum.cols) > kQuietest * carrier;
}

}  // namespace

Lattice choose_carriers(const Spectrum& spectrum, int count, CarrierDoubts& doubts) {
  const Vector<Peak> peaks = without_mosaic(spectrum);
  require(!peaks.empty(),
          "the frame has no fringes: no carrier of at least 3 periods stands out of its spectrum. "
          "ShearPlate takes fewer fringes, and measure_scan stepped frames (--instrument plate or "
          "scan on the command line)");
  if (const Vector<Choice> pairs = find_pairs(peaks); !pairs.empty()) {
    CarrierDoubts of_pair = doubts;
    const Choice pair = fundamental(pairs, of_pair);
    const Point a = pair.carriers[0], b = pair.carriers[1];
    const bool balanced = pair.power >= kUnbalanced * spectrum.near(a);
    // One of them may be a pattern of the light.
    if (!balanced || std::max(a.length(), b.length()) > 1.5 * std::min(a.length(), b.length()))
      of_pair.rival[0] = b.x, of_pair.rival[1] = b.y;
    if (count != 1 || (balanced && pair.score >= kUnbalanced * kSquareBonus * peaks[0].power)) {
      doubts = of_pair;
      return in_order(count == 1 ? Lattice(a) : pair.carriers);
    }
  }
  require(count != 2,
          "the frame has fringes in one direction only, but two carriers are needed. GratingSensor "
          "takes a line grating as it is, ShearPlate a plate's frame, and measure_scan stepped "
          "frames (--instrument plate or scan on the command line)");
  Vector<Choice> singles;
  for (const Peak& peak : peaks) singles.push_back({peak.at, peak.power, peak.power});
  return in_order(fundamental(singles, doubts).carriers);
}

void find_aliased_harmonic(View<const double> image, const Lattice& carriers,
                           CarrierDoubts& doubts) {
  std::optional<Spectrum> spectrum;
  for (int m = -3; m <= 3; ++m) {
    const int most = carriers.count() == 2 ? 3 - std::abs(m) : 0;
    for (int n = -most; n <= most; ++n) {
      for (const Point c : std::span<const Point>(carriers)) {
        const Point gap = carriers.order(m, n) - c;
        if (gap.length() < 0.5 || aliased(gap).length() > 0.3 * carriers.clearance()) continue;
        if (!spectrum) spectrum.emplace(image);
        const int sign = m < 0 || (m == 0 && n < 0) ? -1 : 1;
        if (may_hold(*spectrum, c, c + aliased(gap)))
          doubts.aliased[0] = sign * m, doubts.aliased[1] = sign * n;
      }
    }
  }
}

std::vector<Carrier> find_carriers(AnyInput image, int count, Report* report) {
  require(count == 1 || count == 2, "count must be 1 or 2, not %d", count);
  Report found;
  const Lattice lattice =
      choose_carriers(Spectrum(read_frame<double>("image", image)), count, found.carriers);
  if (report) *report = found;
  std::vector<Carrier> carriers;
  for (const Point c : std::span<const Point>(lattice)) carriers.push_back({c.x, c.y});
  return carriers;
}

}  // namespace unshear
