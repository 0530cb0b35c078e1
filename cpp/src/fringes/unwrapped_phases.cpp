#include "fringes/unwrapped_phases.hpp"

#include "base/constants.hpp"
#include "base/flags.hpp"
#include "base/require.hpp"
#include "fringes/bridges.hpp"

namespace unshear {
namespace {

// In samples: the least that makes a wavefront. And an island that is a scrap of a beam's ragged
// edge, if the largest one is this many times larger.
constexpr Index kFewestSamples = 4, kScrap = 60, kScrapRatio = 40;

}  // namespace

template <class T>
UnwrappedPhases<T>::UnwrappedPhases(const Box& grid, int count, ThreadPool& pool)
    : grid_(grid),
      maps_count_(count),
      pool_(pool),
      known_(grid.rows, grid.cols),
      shown_(grid.rows, grid.cols),
      flood_(grid),
      margin_(grid) {
  for (int c = 0; c < count; ++c) {
    maps_[c] = Bordered<T>(grid);
    unwrappers_[c].reserve(grid);
  }
  islands_.reserve(grid.rows * ceil_div(grid.cols, 2));
}

template <class T>
void UnwrappedPhases<T>::unwrap(const PhaseMaps<T>& phases, const Ramp* ramps,
                                PhaseHistory& history, bool follows) {
  const View<T> wrapped[] = {phases.phase(0), phases.phase(1)};
  bridge_gaps<T>(std::span(wrapped, maps_count_), phases.grades(), known_);
  for (Index y = 0; y < grid_.rows; ++y) {
    std::transform(
        known_[y], known_[y] + grid_.cols, phases.grades()[y], shown_[y],
        [](std::uint8_t known, std::uint8_t grade) { return known & (grade <= kSpeck); });
  }
  bool consistent[2] = {};
  pool_.run(maps_count_, [&](Index c, int) {
    consistent[c] = unwrappers_[c].unwrap_by_runs(wrapped[c], maps_[c], true);
  });
  torn_ = 0;
  for (int c = 0; c < maps_count_; ++c) {
    if (consistent[c]) continue;
    flood_.unwrap_by_flood(wrapped[c], maps_[c]);
    mark_cuts(phases, c);
  }
  choose_islands();
  margin_.plan(known_);
  pool_.run(maps_count_, [&](Index c, int) {
    lift(int(c), ramps[c], history, follows && history.filled);
    margin_.extend<T>(maps_[c], 2);
  });
  history.filled = true;
}

template <class T>
void UnwrappedPhases<T>::mark_cuts(const PhaseMaps<T>& phases, int c) {
  const View<T> map = maps_[c];
  for (const Index down : {0, 1}) {
    each_pixel({0, 0, grid_.cols - 1 + down, grid_.rows - down}, [&](Index x, Index y) {
      const Index i = x + 1 - down, j = y + down;
      if (!(std::abs(map[j][i] - map[y][x]) > T(kTwoPi / 2))) return;
      shown_[y][x] = shown_[j][i] = 0;
      torn_ += phases.is_bright(x, y) && phases.is_bright(i, j);
    });
  }
}

template <class T>
void UnwrappedPhases<T>::choose_islands() {
  islands_.assign(unwrappers_[0].islands(), {});
  Index largest = 0;
  for (const PhaseRun& run : runs())
    largest = std::max(largest, islands_[run.island].size += run.end - run.begin);
  require(largest >= kFewestSamples, "the frame has no fringes at the carriers of the reference");
  kept_ = count_ = 0;
  for (Island& island : islands_)
    kept_ += island.kept = island.size >= kFewestSamples &&
                           (island.size > kScrap || island.size * kScrapRatio > largest);
  for (const PhaseRun& run : runs()) {
    const Box box{run.begin, run.row, run.end - run.begin, 1};
    if (islands_[run.island].kept) {
      extent_ = count_ ? extent_.bounding(box) : box;
      count_ += box.cols;
    } else {
      fill(known_.crop(box), 0), fill(shown_.crop(box), 0);
    }
  }
}

template <class T>
void UnwrappedPhases<T>::lift(int c, const Ramp& ramp, PhaseHistory& history, bool follows) {
  constexpr Index kThinning = PhaseHistory::kThinning;
  const View<T> map = maps_[c];
  const View<float> before = history.maps[c];
  const auto ramp_at = [&](double x, Index y) {
    return ramp.offset + ramp.slope.dot({x, double(y)});
  };
  for (const auto& [y, begin, end, number] : runs()) {
    Island& island = islands_[number];
    island.sums[c] += kernels_.sum(map[y] + begin, end - begin) +
                      double(end - begin) * ramp_at(double(begin + end - 1) / 2, y);
    for (Index x = round_up(begin, kThinning); follows && x < end; x += kThinning) {
      const double change = map[y][x] + ramp_at(double(x), y) - before[y][x / kThinning];
      if (!std::isnan(change)) island.changes[c] += change, island.compared[c] += 1;
    }
  }
  const double target = follows ? history.means[c] : 0;
  const auto turns_of = [&](const Island& island) {
    const double excess = island.compared[c] > 0 ? island.changes[c] / island.compared[c]
                                                 : island.sums[c] / double(island.size) - target;
    return -kTwoPi * double(nearest_to(excess / kTwoPi));
  };
  history.means[c] = 0;
  for (const Island& island : islands_) {
    if (island.kept)
      history.means[c] +=
          (island.sums[c] + turns_of(island) * double(island.size)) / double(count_);
  }
  fill(before, NAN);
  for (const auto& [y, begin, end, number] : runs()) {
    if (!islands_[number].kept) continue;
    const T first = T(turns_of(islands_[number]) + ramp_at(double(begin), y)),
            slope = T(ramp.slope.x);
    T* row = map[y] + begin;
    for (int n = 0, count = int(end - begin); n < count; ++n) row[n] += first + slope * T(n);
    for (Index i = ceil_div(begin, kThinning); i * kThinning < end; ++i)
      before[y][i] = float(map[y][i * kThinning]);
  }
  for (Index y = 0; y < grid_.rows; ++y)
    each_run(
        known_[y], grid_.cols,
        [&](Index begin, Index end) { std::fill(map[y] + begin, map[y] + end, T(0)); }, 0);
}

template <class T>
void UnwrappedPhases<T>::remove_pistons(View<T> map) {
  for (Island& island : islands_) island.sums[0] = island.compared[0] = 0;
  for (const auto& [y, begin, end, number] : runs()) {
    each_run(shown_[y] + begin, end - begin,
             [&, row = map[y] + begin, &island = islands_[number]](Index from, Index to) {
               island.sums[0] += kernels_.sum(row + from, to - from),
                   island.compared[0] += double(to - from);
             });
  }
  for (const auto& [y, begin, end, number] : runs()) {
    const T mean = T(islands_[number].sums[0] / std::max(islands_[number].compared[0], 1.0));
    for (T& value : std::span(map[y] + begin, end - begin)) value -= mean;
  }
}

template class UnwrappedPhases<float>;
template class UnwrappedPhases<double>;

}  // namespace unshear
