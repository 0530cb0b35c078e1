#include "restore/fractional/multi_pair.hpp"

#include <utility>

#include "base/statistics.hpp"

namespace unshear {
namespace {

constexpr int kMostRounds = 30;
// A gap between groups holds what the others lost, at any frequency. Higher orders would leak more
// of it into the lowest harmonics.
constexpr Smoothness kCorrection{1, 0};
// A group takes all that it loses from others that have at least this share of its weight. Those of
// less would bring more noise than its own smoothness leaves.
constexpr double kTrusted = 0.1;
constexpr double kAboveErrors = 3;

// Gives each map the partner that is most nearly perpendicular to it, preferring one that has none
// yet, and then one of a similar length.
Vector<Vector<size_t>> pair_up(const Vector<Samples>& maps) {
  Vector<Vector<size_t>> pairs;
  Vector<bool> paired(maps.size());
  for (size_t m = 0; m < maps.size(); ++m) {
    if (paired[m]) continue;
    const Point a = maps[m].ends.shear();
    size_t partner = m;
    double best = 0;
    for (size_t n = 0; n < maps.size(); ++n) {
      const Point b = maps[n].ends.shear();
      const double likeness = std::min(a.length(), b.length()) / std::max(a.length(), b.length());
      const double score =
          std::abs(a.cross(b)) / (a.length() * b.length()) * (paired[n] ? 1 : 2) * (4 + likeness);
      if (score > best) partner = n, best = score;
    }
    paired[m] = paired[partner] = true;
    pairs.push_back({m, partner});
  }
  return pairs;
}

}  // namespace

template <class T>
MultiPairSolver<T>::MultiPairSolver(const Settings& settings, Vector<Samples> maps,
                                    ThreadPool& pool)
    : pool_(pool),
      frame_{0, 0, settings.cols, settings.rows},
      given_(std::move(maps)),
      smoothness_(settings.smoothness),
      noise_(settings.noise),
      coverage_(given_, frame_) {
  Vector<Vector<size_t>> members;
  for (size_t m = 0; m < given_.size() && settings.separate_rows; ++m) members.push_back({m});
  if (members.empty()) members = pair_up(given_);
  Settings repeated = settings;
  repeated.reused = true;
  for (Vector<size_t>& indices : members) {
    Vector<Samples> samples;
    for (const size_t m : indices) samples.push_back(given_[m]);
    groups_.push_back({std::move(indices),
                       make_solver<T>(repeated, std::move(samples), pool),
                       {frame_.rows, frame_.cols},
                       {frame_.rows, frame_.cols},
                       {}});
    if (std::ranges::any_of(given_, [](const Samples& map) { return !map.weights.empty(); }))
      weigh(groups_.back());
  }
  for (Image<T>* image : {&gap_, &seen_, &previous_, &differences_[0], &differences_[1]}) {
    *image = Image<T>(frame_.rows, frame_.cols);
  }
}

// The variances of its maps add up.
template <class T>
void MultiPairSolver<T>::weigh(Group& group) const {
  group.weights = Image<float>(frame_.rows, frame_.cols);
  for (const size_t m : group.maps) {
    const Samples& map = given_[m];
    double sum = 0, count = 0;
    each_pixel(map.box, [&](Index x, Index y) {
      sum += map.valid(x, y) ? map.weight(x, y) : 0, count += map.valid(x, y);
    });
    each_pixel(frame_, [&](Index x, Index y) {
      group.weights[y][x] +=
          float(1 / (map.valid_at(x, y) ? map.weight(x - map.box.x, y - map.box.y) : sum / count));
    });
  }
  group.weight = 0;
  each_pixel(frame_, [&](Index x, Index y) {
    group.weight += (group.weights[y][x] = 1 / group.weights[y][x]) / double(frame_.size());
  });
}

template <class T>
std::string MultiPairSolver<T>::route() const {
  std::string text = "pair by pair";
  for (const Group& group : groups_) text += "; " + group.solver->route();
  return text;
}

// Returns the report with the smallest estimated error, and with the noise of their mean.
template <class T>
Report MultiPairSolver<T>::solve_groups(std::span<const View<const T>> maps, Estimate estimate) {
  Report best;
  double total = 0, filtered = 0, unfiltered = 0;
  bool has_outliers = false, measured = true;
  for (Group& group : groups_) {
    View<const T> views[2];
    for (size_t n = 0; n < group.maps.size(); ++n) views[n] = maps[group.maps[n]];
    group.solver->set_smoothness(smoothness_);
    group.solver->set_noise(noise_);
    const Report report = group.solver->solve({views, group.maps.size()}, group.own,
                                              std::max(estimate, Estimate::harmonics));
    if (!(report.error_rms >= best.error_rms)) best = report;
    has_outliers |= report.has_outliers,
        measured &= report.filter && !noise_.fixed && report.noise_error > 0;
    group.noise_error = report.noise_error, group.unfiltered_error = report.unfiltered_noise_error;
    each_pixel(frame_, [&](Index x, Index y) { group.completed[y][x] = group.own[y][x]; });
  }
  for (Group& group : groups_) {
    const Group& first = groups_[0];
    group.trust = measured ? std::clamp(std::pow(first.noise_error / group.noise_error, 2) *
                                            first.weight / group.weight,
                                        1e-6, 1e6)
                           : 1;
    const double share = group.trust * group.weight;
    total += share, filtered = std::hypot(filtered, share * group.noise_error);
    unfiltered = std::hypot(unfiltered, share * group.unfiltered_error);
  }
  best.noise_error = filtered / total, best.unfiltered_noise_error = unfiltered / total;
  noise_error_ = measured ? best.noise_error : 0;
  best.has_outliers = has_outliers, best.residual_rms = NAN;
  return best;
}

template <class T>
void MultiPairSolver<T>::average(const Group* except, View<T> out) const {
  each_pixel(frame_, [&](Index x, Index y) {
    T sum = 0, count = 0;
    for (const Group& group : groups_) {
      if (&group != except && !std::isnan(group.completed[y][x]))
        sum += group.weight_at(x, y) * group.completed[y][x], count += group.weight_at(x, y);
    }
    out[y][x] = count > 0 ? sum / count : T(NAN);
  });
}

// The gap to the other groups, less what this group can restore of it, is what it cannot see.
template <class T>
void MultiPairSolver<T>::complete(Group& group) {
  average(&group, gap_);
  each_pixel(frame_, [&](Index x, Index y) { gap_[y][x] -= group.own[y][x]; });
  if (!group.forward) group.forward.emplace(gap_);
  group.forward->load(gap_);
  View<const T> views[2];
  for (size_t n = 0; n < group.maps.size(); ++n) {
    const Samples& samples = given_[group.maps[n]];
    group.forward->difference(samples.ends, differences_[n], pool_);
    const View<T> difference = differences_[n].crop(samples.box);
    // Where the gap is not known, it is taken to go on as a lost harmonic does.
    each_pixel(samples.box, [&](Index x, Index y) {
      if (std::isnan(difference[y][x])) difference[y][x] = 0;
    });
    views[n] = difference;
  }
  group.solver->set_smoothness(kCorrection);
  group.solver->set_noise({.sigma = 0});
  group.solver->solve({views, group.maps.size()}, seen_, Estimate::none);
  each_pixel(frame_, [&](Index x, Index y) { gap_[y][x] -= seen_[y][x]; });
  spread_periodically(group);
  double others = 0;
  for (const Group& other : groups_) others += &other == &group ? 0 : other.weight;
  double share = std::min(others / (kTrusted * group.weight), 1.0);
  if (noise_error_ > 0) {
    // Filtered results differ by their errors, and only what stands above those was lost.
    const double lost = root_mean_square([&](auto add) {
      each_pixel(frame_, [&](Index x, Index y) { add(gap_[y][x], !std::isnan(group.own[y][x])); });
    });
    share *= std::max(1 - std::pow(kAboveErrors * noise_error_ / lost, 2), 0.0);
  }
  each_pixel(frame_, [&](Index x, Index y) {
    group.completed[y][x] = group.own[y][x] + T(share) * gap_[y][x];
  });
}

// Pixels that this group alone reaches take what it cannot see from a whole shear away.
template <class T>
void MultiPairSolver<T>::spread_periodically(const Group& group) {
  const auto borrow = [&](Index x, Index y) {
    if (!std::isnan(gap_[y][x]) || std::isnan(group.own[y][x])) return;
    for (const size_t m : group.maps) {
      for (const double direction : {-1, 1}) {
        const Point from = Point{double(x), double(y)} + given_[m].ends.shear() * direction;
        const Index left = floor_of(from.x), top = floor_of(from.y);
        const Index right = -floor_of(-from.x), bottom = -floor_of(-from.y);
        if (!frame_.contains(left, top) || !frame_.contains(right, bottom)) continue;
        const auto across = [&](Index row) {
          return std::lerp(gap_[row][left], gap_[row][right], T(from.x - double(left)));
        };
        gap_[y][x] = std::lerp(across(top), across(bottom), T(from.y - double(top)));
        if (!std::isnan(gap_[y][x])) return;
      }
    }
  };
  each_pixel(frame_, borrow);
  each_pixel(frame_, [&](Index x, Index y) { borrow(frame_.cols - 1 - x, frame_.rows - 1 - y); });
  each_pixel(frame_, [&](Index x, Index y) {
    if (std::isnan(gap_[y][x])) gap_[y][x] = 0;
  });
}

// Whether one of the first harmonics that a group loses is, within the frame's resolution, lost by
// every map.
template <class T>
bool MultiPairSolver<T>::shares_a_lost_harmonic() const {
  for (const Group& group : groups_) {
    const Point a = given_[group.maps[0]].ends.shear();
    const Affine lattice{
        {}, a, group.maps.size() == 2 ? given_[group.maps[1]].ends.shear() : Point{0, 1}};
    const Affine dual = lattice.inverse();
    for (const Point frequency : {Point{dual.u.x, dual.v.x}, Point{dual.u.y, dual.v.y}}) {
      const auto loses = [&](const Samples& map) {
        const Point shear = map.ends.shear();
        const double turns = frequency.dot(shear),
                     resolution = shear.length() / double(std::max(frame_.cols, frame_.rows));
        return std::abs(turns - std::round(turns)) < resolution / 2;
      };
      if (frequency.length() <= 0.5 && std::ranges::all_of(given_, loses)) return true;
    }
  }
  return false;
}

template <class T>
Report MultiPairSolver<T>::solve(std::span<const View<const T>> maps, View<T> out,
                                 Estimate estimate) {
  Report report = solve_groups(maps, estimate);
  const double scale = report.rms > 0 ? report.rms : 1;
  double change = INFINITY;
  fill(previous_, 0);
  for (int round = 0; round < kMostRounds; ++round) {
    for (Group& group : groups_) complete(group);
    average(nullptr, out);
    if (!std::exchange(coverage_known_, true))
      coverage_.restrict_to([&](Index x, Index y) { return !std::isnan(out[y][x]); });
    coverage_.finish(out);
    double power = 0, count = 0;
    each_pixel(frame_, [&](Index x, Index y) {
      const double moved = (out[y][x] - std::exchange(previous_[y][x], out[y][x])) / scale;
      if (!std::isnan(moved)) power += moved * moved, count += 1;
    });
    const double before = std::exchange(change, std::sqrt(power / count));
    if (change < 1e3 * std::numeric_limits<T>::epsilon() || (round > 0 && change > 0.8 * before))
      break;
  }
  if (!shares_a_lost_harmonic())
    report.harmonic_error = std::min(report.harmonic_error, change * scale);
  report.error_rms =
      std::hypot(report.harmonic_error, std::isnan(report.noise_error) ? 0 : report.noise_error);
  return report;
}

template class MultiPairSolver<float>;
template class MultiPairSolver<double>;

}  // namespace unshear
