#include "restore/noise/outliers.hpp"

#include "base/statistics.hpp"

namespace unshear {
namespace {

constexpr int kMostOutlierRounds = 20;
constexpr Index kScaleBlock = 32;
// In deviations of the residual: a suspect. In median deviations of its surroundings: a wild one.
constexpr double kSuspect = 5.5, kWild = 7;
// The residual shows about half of an offset inside the pupil, and a quarter in its corners.
constexpr double kLeastShown = 0.17, kMostShown = 1.1, kStep = 1.6;
// Relative to the samples that share an end with it: a residual that may be the cause of theirs,
// and one that must be.
constexpr double kAmongLargest = 0.7, kLargest = 1.3;
// Of a map.
constexpr double kLargestPatch = 0.1;

}  // namespace

template <class T>
Outliers<T>::Outliers(std::span<const Samples> samples, std::span<const View<const T>> maps,
                      const Box& frame, Solver<T>& solver, ThreadPool& pool)
    : samples_(samples),
      given_(maps),
      pool_(pool),
      fit_(frame.rows, frame.cols),
      fitted_(frame.rows, frame.cols),
      whole_(std::ranges::all_of(samples, [](const Samples& map) { return map.ends.whole(); })) {
  for (const View<const T> map : maps) {
    const Index rows = map.rows, cols = map.cols;
    maps_.push_back({{rows, cols},
                     {rows, cols},
                     {rows, cols},
                     {ceil_div(rows, kScaleBlock), ceil_div(cols, kScaleBlock)}});
    copy(map, maps_.back().values);
    views_.push_back(maps_.back().values);
  }
  for (int round = 0; round < kMostOutlierRounds; ++round) {
    find_residuals(solver);
    find_scales();
    const bool moved = refine();
    if (!find_patches(false) && !moved) break;
  }
  std::erase_if(patches_, [&](Patch& patch) {
    const auto [x, y] = patch.places[0];
    const bool ordinary = std::abs(patch.offset) * std::sqrt(samples_[patch.map].weight(x, y)) <
                          limit_at(patch.map, {x, y});
    if (ordinary) move(patch, -patch.offset);
    return ordinary;
  });
  // Samples at the border close no loop, but are as likely to be wild as the others.
  if (!patches_.empty()) find_patches(true);
}

template <class T>
void Outliers<T>::find_residuals(Solver<T>& solver) {
  solve_at_any_scale<T>(solver, samples_, views_, fit_, Estimate::none);
  forward_ ? forward_->load(fit_) : void(forward_.emplace(fit_));
  for (size_t m = 0; m < maps_.size(); ++m) {
    forward_->difference(samples_[m].ends, fitted_, pool_);
    const View<const T> fitted = fitted_.crop(samples_[m].box);
    each_pixel(samples_[m].box, [&, &map = maps_[m]](Index x, Index y) {
      map.residuals[y][x] = samples_[m].valid(x, y) ? map.values[y][x] - fitted[y][x] : T(NAN);
    });
  }
}

template <class T>
double Outliers<T>::size_at(size_t m, Place at) const {
  const double size = std::abs(maps_[m].residuals[at.y][at.x]);
  return samples_[m].weights.empty() ? size : size * std::sqrt(samples_[m].weight(at.x, at.y));
}

template <class T>
double Outliers<T>::limit_at(size_t m, Place at) const {
  return kSuspect * std::max(maps_[m].scales[at.y / kScaleBlock][at.x / kScaleBlock], scale_);
}

template <class T>
void Outliers<T>::find_scales() {
  // Half of normal noise is within this many deviations.
  constexpr double kMedian = 0.675;
  Vector<double> sizes, all;
  for (size_t m = 0; m < maps_.size(); ++m) {
    const View<double> scales = maps_[m].scales;
    each_pixel({0, 0, scales.cols, scales.rows}, [&](Index i, Index j) {
      const Box block =
          Box{i * kScaleBlock, j * kScaleBlock, kScaleBlock, kScaleBlock}.intersection(
              {0, 0, views_[m].cols, views_[m].rows});
      sizes.clear();
      each_sample(block.rows, block.cols, 100, [&](Index x, Index y) {
        if (const double size = size_at(m, {block.x + x, block.y + y}); !std::isnan(size))
          sizes.push_back(size);
      });
      scales[j][i] = quantile_of(sizes, 0.5) / kMedian;
      if (!sizes.empty()) all.push_back(scales[j][i]);
    });
  }
  if (floor_ == 0) {
    floor_ =
        10 * std::sqrt(std::numeric_limits<T>::epsilon() * 1e-7) *
        quantile(fit_.rows, fit_.cols, 0.9, [&](Index x, Index y) { return std::abs(fit_[y][x]); });
  }
  scale_ = std::max(quantile_of(all, 0.5), floor_);
}

template <class T>
double Outliers<T>::mean_residual(size_t m, std::span<const Place> places) const {
  double sum = 0, count = 0;
  for (const auto [x, y] : places) {
    if (const double residual = maps_[m].residuals[y][x]; !std::isnan(residual))
      sum += residual, count += 1;
  }
  return count > 0 ? sum / count : 0;
}

template <class T>
void Outliers<T>::move(Patch& patch, double by) {
  patch.offset += by;
  for (const auto [x, y] : patch.places) {
    T& value = maps_[patch.map].values[y][x];
    value = patch.offset == 0 ? given_[patch.map][y][x] : T(value - by);
  }
}

template <class T>
bool Outliers<T>::refine() {
  bool moved = false;
  for (Patch& patch : patches_) {
    const double residual = mean_residual(patch.map, patch.places);
    move(patch, kStep * residual);
    moved |= std::abs(residual) * std::sqrt(double(patch.places.size())) >
             limit_at(patch.map, patch.places[0]) / 2;
  }
  return moved;
}

template <class T>
bool Outliers<T>::find_patches(bool unchecked) {
  const size_t before = patches_.size();
  for (size_t m = 0; m < maps_.size(); ++m) {
    each_pixel(samples_[m].box, [&](Index x, Index y) {
      const double size = size_at(m, {x, y});
      if (!(unchecked ? std::isnan(size) && samples_[m].valid(x, y) : size > kSuspect * scale_) ||
          maps_[m].judged[y][x] == 1)
        return;
      if (!unchecked) return judge(m, {x, y});
      const auto [excess, spread] = standing_of(m, {x, y});
      if (std::abs(excess) > 2 * std::max(kWild * spread, limit_at(m, {x, y})))
        move(patches_.emplace_back(Patch{m, {{x, y}}, 0}), excess);
    });
  }
  return patches_.size() > before;
}

// With fractional shears a sharp wavefront leaves a residual too, so only wild samples count.
template <class T>
void Outliers<T>::judge(size_t m, Place at) {
  const double residual = maps_[m].residuals[at.y][at.x], size = size_at(m, at);
  const auto [excess, spread] = standing_of(m, at);
  const auto explains = [&](double shown) {
    return shown / excess > kLeastShown && shown / excess < kMostShown;
  };
  Patch patch{m, {at}, 0};
  double offset = excess;
  if (explains(residual) && std::abs(excess) > kWild * spread && size > limit_at(m, at) / 3 &&
      !maps_[m].judged[at.y][at.x]) {
    patch.places = grow(m, at, excess);
    if (double(patch.places.size()) > kLargestPatch * double(samples_[m].box.size()) ||
        !explains(mean_residual(m, patch.places)))
      return;
    if (patch.places.size() == 1 && size < limit_at(m, at))
      return void(maps_[m].judged[at.y][at.x] = 0);
  } else {
    if (!whole_ || size < limit_at(m, at)) return;
    if (size < (explains(residual) ? kAmongLargest : kLargest) * largest_rival(m, at)) return;
    if (!explains(residual)) offset = 2 * residual;
  }
  for (const auto [x, y] : patch.places) maps_[m].judged[y][x] = 1;
  move(patches_.emplace_back(std::move(patch)), offset);
}

template <class T>
auto Outliers<T>::standing_of(size_t m, Place at) const -> Standing {
  const View<const T> map = views_[m];
  const Box window = Box{at.x - 2, at.y - 2, 5, 5}.intersection({0, 0, map.cols, map.rows});
  double storage[25];
  size_t count = 0;
  each_pixel(window, [&](Index x, Index y) {
    if (samples_[m].valid(window.x + x, window.y + y))
      storage[count++] = map[window.y + y][window.x + x];
  });
  std::span near(storage, count);
  const double median = quantile_of(near, 0.5);
  for (double& value : near) value = std::abs(value - median);
  return {map[at.y][at.x] - median, quantile_of(near, 0.5)};
}

template <class T>
double Outliers<T>::largest_rival(size_t m, Place at) const {
  double largest = 0;
  for (size_t n = 0; n < maps_.size(); ++n) {
    const Samples &own = samples_[m], &other = samples_[n];
    for (const Point end : {own.ends.tail, own.ends.head}) {
      for (const Point its : {other.ends.tail, other.ends.head}) {
        const Index x = own.box.x + at.x + nearest_to(end.x - its.x),
                    y = own.box.y + at.y + nearest_to(end.y - its.y);
        if (other.valid_at(x, y) && (n != m || end != its))
          largest = std::max(largest, size_at(n, {x - other.box.x, y - other.box.y}));
      }
    }
  }
  return largest;
}

// Up to the edge where the map jumps back. What it has visited seeds no other patch.
template <class T>
auto Outliers<T>::grow(size_t m, Place seed, double offset) -> Vector<Place> {
  const Map& map = maps_[m];
  Vector<Place> places{seed};
  map.judged[seed.y][seed.x] = 2;
  for (size_t n = 0;
       n < places.size() && double(n) <= kLargestPatch * double(samples_[m].box.size()); ++n) {
    const auto [x, y] = places[n];
    for (const auto [i, j] : {Place{x + 1, y}, {x - 1, y}, {x, y + 1}, {x, y - 1}}) {
      if (!samples_[m].valid_at(samples_[m].box.x + i, samples_[m].box.y + j) || map.judged[j][i] ||
          !(std::abs(double(map.values[j][i]) - map.values[y][x]) < std::abs(offset) / 4))
        continue;
      map.judged[j][i] = 2;
      places.push_back({i, j});
    }
  }
  return places;
}

template <class T>
Index Outliers<T>::count() const {
  Index sum = 0;
  for (const Patch& patch : patches_) sum += std::ssize(patch.places);
  return sum;
}

template <class T>
void Outliers<T>::mark(size_t m, View<std::uint8_t> out) const {
  for (const Patch& patch : patches_) {
    for (const auto [x, y] : patch.places) {
      if (patch.map == m) out[samples_[m].box.y + y][samples_[m].box.x + x] = 1;
    }
  }
}

template class Outliers<float>;
template class Outliers<double>;

}  // namespace unshear
