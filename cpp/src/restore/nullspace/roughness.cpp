#include "restore/nullspace/roughness.hpp"

#include <cmath>

#include "base/statistics.hpp"
#include "restore/tuning.hpp"

namespace unshear {
namespace {

constexpr Index kWindow = 5, kPad = simd::kMostLanes, kMostBands = 8;

template <class T>
class Taps {
 public:
  explicit Taps(int order) : order_(order) { std::ranges::copy(difference_taps(order), taps_); }

  Stencil<T> on(View<const T> pixels, Index y) const {
    return {pixels[y], pixels.stride, pixels.cols, order_, taps_};
  }

 private:
  int order_;
  T taps_[Smoothness::kHighestOrder + 1];
};

}  // namespace

template <class T>
Roughness<T>::Roughness(const Graph& graph, WorkingField<T>& field, ThreadPool& pool)
    : graph_(graph),
      field_(field),
      pool_(pool),
      ones_(graph.domain.cols + kPad),
      row_totals_(graph.domain.rows),
      folded_(pool.count()) {
  std::fill_n(ones_.data(), ones_.size(), T(1));
  each_sample(graph.domain.rows, graph.domain.cols, 2000, [&](Index x, Index y) {
    if (graph.reaches(x, y)) places_.emplace_back(y, x);
  });
  std::ranges::sort(places_);
  for (int worker = 0; worker < pool.count(); ++worker) {
    rows_.emplace_back(kWindow + 1, graph.domain.cols + 4 * kPad);
  }
}

template <class T>
void Roughness<T>::measure(int order) {
  const T scale = T(1 / field_.scale());
  const View<const T> pixels = field_.pixels();
  if (!local_.data) local_ = Image<T>(pixels.rows, pixels.cols + kPad);
  const Taps<T> taps(order);
  const Index bands = std::min<Index>(pool_.count(), pixels.rows), reach = kWindow / 2;
  pool_.run(bands, [&](Index band, int worker) {
    T* ring[kWindow];
    for (Index r = 0; r < kWindow; ++r) ring[r] = rows_[worker][r] + kPad;
    const Index begin = pixels.rows * band / bands, end = pixels.rows * (band + 1) / bands;
    for (Index y = begin - reach; y < end + reach; ++y) {
      T* energy = ring[modulo(y, kWindow)];
      if (y >= 0 && y < pixels.rows) {
        kernels_.energy(taps.on(pixels, y), scale, energy);
      } else {
        std::fill_n(energy, pixels.cols, T(0));
      }
      if (y < begin + reach) continue;
      kernels_.box(ring, pixels.cols, rows_[worker][kWindow] + kPad, local_[y - reach]);
    }
  });
  samples_.clear();
  for (const auto& [y, x] : places_) samples_.push_back(local_[y][x]);
  find_floor(order);
}

// As `measure`, but it keeps only each row's sum, and the windows of the sampled pixels.
template <class T>
double Roughness<T>::unevenness(int order) {
  const T scale = T(1 / field_.scale());
  const View<const T> pixels = field_.pixels();
  const Taps<T> taps(order);
  const Index half = kWindow / 2, reach = half + order / 2;
  windows_.assign(kWindow * places_.size(), 0);
  pool_.split(pixels.rows, [&](Index begin, Index end, int worker) {
    T* energy = rows_[worker][0] + kPad;
    for (Index y = begin; y < end; ++y) {
      row_totals_[y] = kernels_.energy(taps.on(pixels, y), scale, energy);
      for (auto at = std::ranges::lower_bound(places_, std::pair(y - half, Index{0}));
           at != places_.end() && at->first <= y + half; ++at) {
        windows_[kWindow * (at - places_.begin()) + y - at->first + half] =
            std::reduce(energy + at->second - half, energy + at->second + half + 1);
      }
    }
  });
  const auto local = [&](size_t n) {
    return std::reduce(&windows_[kWindow * n], &windows_[kWindow * n] + kWindow);
  };
  samples_.clear();
  for (size_t n = 0; n < places_.size(); ++n) samples_.push_back(local(n));
  find_floor(order);
  double inverse = 0, whole = 0;
  for (size_t n = 0; n < places_.size(); ++n) {
    const auto [y, x] = places_[n];
    // Beside an edge, missing differences would pass for calm.
    if (graph_.reaches(x - reach, y) && graph_.reaches(x + reach, y) &&
        graph_.reaches(x, y - reach) && graph_.reaches(x, y + reach))
      inverse += 1 / double(local(n) + floor_), whole += 1;
  }
  if (whole < double(places_.size()) / 2 || whole == 0) return INFINITY;
  return kWindow * kWindow * std::reduce(row_totals_.begin(), row_totals_.end()) / field_.count() *
         inverse / whole;
}

template <class T>
void Roughness<T>::find_floor(int order) {
  // Below this, roughness is rounding.
  const double rounding = std::ldexp(std::numeric_limits<T>::epsilon(), order);
  floor_ = T(std::max(tuning::kFloorOfMedian * quantile_of(samples_, 0.5), rounding * rounding));
}

template <class T>
std::span<const Total> Roughness<T>::sum(int order, bool reweighted, const Grouping& grouping) {
  if (graph_.rectangle && grouping.period_x && !reweighted) {
    auto found = std::ranges::find_if(projections_,
                                      [&](const auto& p) { return p.serves(order, grouping); });
    Projections<T>& projections =
        found != projections_.end()
            ? *found
            : projections_.emplace_back(graph_, pool_.count(), order, grouping);
    projections.add_frame(field_, pool_, projections_);
    return projections.sum(order, field_.offsets());
  }
  const bool tapered = is_tapered(order);
  const View<const T> pixels = field_.pixels();
  if (tapered && !taper_) taper_.emplace(graph_);
  const Taps<T> taps(order);
  // Each band has totals of its own, so that the result does not depend on the thread count.
  const Index count = grouping.count;
  const Index bands = std::clamp<Index>(graph_.domain.size() / (32 * count + 4096), 1, kMostBands);
  totals_.assign(bands * count, {});
  pool_.run(bands, [&](Index band, int worker) {
    T* rows[4];
    for (Index r = 0; r < 4; ++r) rows[r] = rows_[worker][r] + kPad;
    Total* totals = totals_.data() + band * count;
    const Index chunk = chunk_of(std::max<Index>(grouping.period_x, 1)),
                pitch = round_up(chunk, 2 * kPad);
    folded_[worker].assign(4 * grouping.period_y * pitch, 0.0);
    const View<double> folded{folded_[worker].data(), 4 * grouping.period_y, chunk, pitch};
    for (Index y = pixels.rows * band / bands; y < pixels.rows * (band + 1) / bands; ++y) {
      RowWeights<T> weights =
          tapered ? taper_->row(y) : RowWeights<T>{{ones_.data(), ones_.data()}, {1, 1}};
      weights.roughness = reweighted ? local_[y] : nullptr;
      weights.floor = floor_;
      Stencil<T> stencil = taps.on(pixels, y);
      if (!grouping.period_x) {
        kernels_.weigh(stencil, weights, rows);
        add_by_table(rows, y, grouping, totals);
        continue;
      }
      // Only from the chunk in which the row has its first pixel, and up to its last.
      const auto runs = graph_.rectangle ? std::span<const Runs::Run>() : graph_.reached[y];
      if (!runs.empty()) {
        const Index first = runs.front().begin / chunk * chunk;
        stencil.row += first, stencil.count = runs.back().end - first;
        for (const T*& taper : weights.taper) taper += first;
        if (reweighted) weights.roughness += first;
      }
      kernels_.weigh_and_fold(stencil, weights, chunk,
                              folded.crop({0, 4 * (y % grouping.period_y), chunk, 4}));
    }
    unfold(folded, grouping, totals);
  });
  for (Index band = 1; band < bands; ++band) {
    for (Index e = 0; e < count; ++e) {
      totals_[e].sum += totals_[band * count + e].sum;
      totals_[e].weight += totals_[band * count + e].weight;
    }
  }
  return std::span(totals_).first(count);
}

template <class T>
void Roughness<T>::unfold(View<const double> folded, const Grouping& grouping,
                          Total* totals) const {
  const Index period = grouping.period_x;
  for (Index row = 0; row < folded.rows; ++row) {
    Total* line = totals + (row % 4 / 2 * grouping.period_y + row / 4) * period;
    double Total::* field = row % 2 ? &Total::weight : &Total::sum;
    for (Index first = 0; first < folded.cols; first += period) {
      for (Index x = 0; x < period; ++x) line[x].*field += folded[row][first + x];
    }
  }
}

template <class T>
void Roughness<T>::add_by_table(T* const* rows, Index y, const Grouping& grouping,
                                Total* totals) const {
  for (int axis = 0; axis < 2; ++axis) {
    const linalg::Node* equations = grouping.tables[axis][y];
    const T *sums = rows[2 * axis], *weights = rows[2 * axis + 1];
    for (Index x = 0; x < graph_.domain.cols; ++x) {
      if (equations[x] == linalg::kNoNode) continue;
      totals[equations[x]].sum += sums[x];
      totals[equations[x]].weight += weights[x];
    }
  }
}

template class Roughness<float>;
template class Roughness<double>;

}  // namespace unshear
