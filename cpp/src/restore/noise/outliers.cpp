#include "restore/noise/outliers.hpp"

#include "base/statistics.hpp"

namespace unshear {
namespace {

constexpr int kMostOutlierRounds = 40;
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

bool explains(double offset, double residual) {
  return residual / offset > kLeastShown && residual / offset < kMostShown;
}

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
    // With fractional shears a sharp wavefront leaves a residual too, so only wild samples count.
    if (find_patches(Search::plain) || moved) continue;
    if (!find_patches(Search::wild) && !(whole_ && find_patches(Search::mild))) break;
  }
  std::erase_if(patches_, [&](Patch& patch) {
    const auto [x, y] = patch.places[0];
    const bool ordinary = std::abs(patch.offset) * std::sqrt(samples_[patch.map].weight(x, y)) <
                          limit_at(patch.map, {x, y});
    if (ordinary) move(patch, -patch.offset);
    return ordinary;
  });
  // Samples at the border close no loop, but are as likely to be wild as the others.
  if (!patches_.empty()) find_patches(Search::unchecked);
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
bool Outliers<T>::find_patches(Search search) {
  const size_t before = patches_.size();
  for (size_t m = 0; m < maps_.size(); ++m) {
    each_pixel(samples_[m].box, [&](Index x, Index y) {
      if (maps_[m].verdicts[y][x] == in_patch) return;
      if (search == Search::unchecked) return judge_unchecked(m, {x, y});
      const double size = size_at(m, {x, y});
      if (!(size > kSuspect * scale_) ||
          (search == Search::plain && size < kAmongLargest * largest_rival(m, {x, y})))
        return;
      search == Search::mild ? judge_mild(m, {x, y}) : judge_wild(m, {x, y});
    });
  }
  return patches_.size() > before;
}

template <class T>
void Outliers<T>::add(Patch patch, double offset) {
  for (const auto [x, y] : patch.places) maps_[patch.map].verdicts[y][x] = in_patch;
  move(patches_.emplace_back(std::move(patch)), offset);
}

template <class T>
void Outliers<T>::judge_wild(size_t m, Place at) {
  const double residual = maps_[m].residuals[at.y][at.x];
  const auto is_wild = [&](Standing standing) {
    return explains(standing.excess, residual) &&
           std::abs(standing.excess) > kWild * standing.spread &&
           (whole_ || !rings(m, at, standing.excess));
  };
  const bool suspect = size_at(m, at) > limit_at(m, at);
  if (const Standing edge = standing_at_edge(m, at, residual);
      is_wild(edge) && maps_[m].verdicts[at.y][at.x] == open) {
    Vector<Place> places = grow(m, at, edge.excess);
    if (double(places.size()) <= kLargestPatch * double(samples_[m].box.size()) &&
        (suspect || places.size() > 1) && explains(edge.excess, mean_residual(m, places))) {
      const Standing alone = standing_alone(m, at);
      const double offset = places.size() == 1 && is_wild(alone) ? alone.excess : edge.excess;
      return add({m, std::move(places)}, offset);
    }
  }
  if (!suspect) return;
  if (const Standing alone = standing_alone(m, at); is_wild(alone)) add({m, {at}}, alone.excess);
}

template <class T>
void Outliers<T>::judge_mild(size_t m, Place at) {
  const double residual = maps_[m].residuals[at.y][at.x], size = size_at(m, at);
  if (size < limit_at(m, at)) return;
  if (size >= (explains(standing_alone(m, at).excess, residual) ? kAmongLargest : kLargest) *
                  largest_rival(m, at))
    add({m, {at}}, 2 * residual);
}

template <class T>
double Outliers<T>::largest_rival(size_t m, Place at) const {
  double largest = 0;
  each_rival(m, at, [&](size_t n, Place other) { largest = std::max(largest, size_at(n, other)); });
  return largest;
}

// Interpolation rings beside a sharp edge. That residual changes its sign from sample to sample.
template <class T>
bool Outliers<T>::rings(size_t m, Place at, double offset) const {
  constexpr double kLeastInSum = 0.25, kMostOpposed = 0.6;
  const View<const T> residuals = maps_[m].residuals;
  const Box window =
      Box{at.x - 2, at.y - 2, 5, 5}.intersection({0, 0, residuals.cols, residuals.rows});
  double along = 0, against = 0;
  int alike = 0;
  for (Index n = 0; n < 9; ++n)
    alike += std::abs(value_at(m, at.x + n % 3 - 1, at.y + n / 3 - 1) - views_[m][at.y][at.x]) <
             std::abs(offset) / 2;
  // A sample with at most one like it is no edge.
  if (alike <= 2) return false;
  each_pixel(window, [&](Index x, Index y) {
    const double share = residuals[window.y + y][window.x + x] / offset;
    if (!std::isnan(share)) (share > 0 ? along : against) += std::abs(share);
  });
  return along - against < kLeastInSum || against > kMostOpposed * along;
}

template <class T>
void Outliers<T>::judge_unchecked(size_t m, Place at) {
  const auto [x, y] = at;
  if (!samples_[m].valid(x, y)) return;
  double low = INFINITY, high = -INFINITY;
  for (const auto [i, j] : {Place{x + 1, y}, {x - 1, y}, {x, y + 1}, {x, y - 1}}) {
    const double step = views_[m][y][x] - value_at(m, i, j);
    low = std::min(low, step), high = std::max(high, step);
  }
  const double excess = low > 0 ? low : high;
  if (!(low * high > 0 && std::abs(excess) > 2 * limit_at(m, at)) || low > high) return;
  // A spike of the wavefront itself shows in every sample that has an end on it.
  bool real = !whole_ && !std::isnan(size_at(m, at));
  each_rival(m, at, [&](size_t n, Place other) {
    for (const double sign : {-1, 1})
      real |= whole_ && std::abs(standing_at_edge(n, other, sign).excess) > std::abs(excess) / 2;
  });
  if (real) return;
  if (std::abs(excess) > kWild * standing_at_edge(m, at, excess).spread) add({m, {at}}, excess);
}

template <class T>
double Outliers<T>::value_at(size_t m, Index x, Index y) const {
  const Samples& own = samples_[m];
  return own.valid_at(own.box.x + x, own.box.y + y) ? double(views_[m][y][x]) : NAN;
}

template <class T>
auto Outliers<T>::standing_alone(size_t m, Place at) const -> Standing {
  double storage[12], nearest = INFINITY;
  size_t count = 0;
  for (Index n = 0; n < 12; ++n) {
    const Index dx = n % 5 - 2, dy = n / 5 - 2;
    const double excess = views_[m][at.y][at.x] - value_at(m, at.x + dx, at.y + dy) / 2 -
                          value_at(m, at.x - dx, at.y - dy) / 2;
    if (!std::isnan(excess))
      storage[count++] = excess, nearest = std::min(nearest, std::abs(excess));
  }
  std::span excesses(storage, count);
  const double median = quantile_of(excesses, 0.5);
  // On an edge, the neighbours along it agree with the sample.
  if (count < 6 || nearest < std::abs(median) / 3) return {median, INFINITY};
  for (double& value : excesses) value = 2 * std::abs(value - median);
  return {median, quantile_of(excesses, 0.5)};
}

template <class T>
auto Outliers<T>::standing_at_edge(size_t m, Place at, double sign) const -> Standing {
  double storage[40], jump = 0;
  size_t count = 0;
  for (Index n = 0; n < 40; ++n) {
    const Index down = n / 20, along = n % 4 - 2, across = n % 20 / 4 - 2,
                x = down ? across : along, y = down ? along : across;
    const double step =
        value_at(m, at.x + x + !down, at.y + y + down) - value_at(m, at.x + x, at.y + y);
    if (std::isnan(step)) continue;
    storage[count++] = std::abs(step);
    const double own = along == 0 ? -step : step;
    if (across == 0 && (along == 0 || along == -1) && own * sign > jump * sign) jump = own;
  }
  std::span steps(storage, count);
  return {jump, count < 6 ? INFINITY : 2 * quantile_of(steps, 0.6)};
}

template <class T>
template <class Visit>
void Outliers<T>::each_rival(size_t m, Place at, Visit visit) const {
  for (size_t n = 0; n < maps_.size(); ++n) {
    const Samples &own = samples_[m], &other = samples_[n];
    for (const int end : {0, 1}) {
      for (const Point its : {other.ends.tail, other.ends.head}) {
        const Point offset = (end ? own.ends.head : own.ends.tail) - its;
        const Index x = own.box.x + at.x + nearest_to(offset.x),
                    y = own.box.y + at.y + nearest_to(offset.y);
        if (other.valid_at(x, y) && (n != m || offset != Point{}))
          visit(n, Place{x - other.box.x, y - other.box.y});
      }
    }
  }
}

// Up to the edge where the map jumps back. What it has visited seeds no other patch.
template <class T>
auto Outliers<T>::grow(size_t m, Place seed, double offset) -> Vector<Place> {
  const Map& map = maps_[m];
  Vector<Place> places{seed};
  map.verdicts[seed.y][seed.x] = growing;
  for (size_t n = 0;
       n < places.size() && double(places.size()) <= kLargestPatch * double(samples_[m].box.size());
       ++n) {
    const auto [x, y] = places[n];
    for (const auto [i, j] : {Place{x + 1, y}, {x - 1, y}, {x, y + 1}, {x, y - 1}}) {
      if (!(std::abs(value_at(m, i, j) - map.values[y][x]) < std::abs(offset) / 4)) continue;
      if (map.verdicts[j][i] == open || map.verdicts[j][i] == no_patch)
        map.verdicts[j][i] = growing, places.push_back({i, j});
    }
  }
  for (const auto [x, y] : places) map.verdicts[y][x] = places.size() > 1 ? no_patch : open;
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
