#include "restore/offsets/roughness.hpp"

#include <cmath>

namespace unshear {
namespace {

// Second differences suit rough wavefronts, where the edges leak little and every pixel counts.
constexpr int kHighestUntapered = 2;
// No pixel gets more weight than one whose roughness is this fraction of the median.
constexpr double kFloorOfMedian = 1e-3;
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
Roughness<T>::Roughness(const Graph& graph, Canvas<T>& canvas, Workers& workers)
    : graph_(graph), canvas_(canvas), workers_(workers), ones_(graph.canvas.cols + kPad) {
  std::fill_n(ones_.data(), ones_.size(), T(1));
  for (int worker = 0; worker < workers.count(); ++worker) {
    rows_.emplace_back(kWindow + 1, graph.canvas.cols + 4 * kPad);
    folded_.emplace_back(2 * graph.period_x + 8 * kPad);
  }
}

template <class T>
void Roughness<T>::survey(int order) {
  const T scale = T(1 / canvas_.scale());
  const View<const T> pixels = canvas_.pixels();
  if (!local_.data) local_ = Image<T>(pixels.rows, pixels.cols + kPad);
  const Taps<T> taps(order);
  const Index bands = std::min<Index>(workers_.count(), pixels.rows), reach = kWindow / 2;
  workers_.run(bands, [&](Index band, int worker) {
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
      if (y >= begin + reach)
        kernels_.box(ring, pixels.cols, rows_[worker][kWindow] + kPad, local_[y - reach]);
    }
  });
  find_floor(order);
}

template <class T>
void Roughness<T>::find_floor(int order) {
  // A few thousand pixels give the median well enough. An odd step avoids most periods.
  const Index size = graph_.canvas.size(), cols = graph_.canvas.cols, step = size / 2000 | 1;
  samples_.clear();
  for (Index n = 0; n < size; n += step) {
    if (graph_.part(n % cols, n / cols) != sparse::kNoNode)
      samples_.push_back(local_[n / cols][n % cols]);
  }
  const auto median = samples_.begin() + samples_.size() / 2;
  std::nth_element(samples_.begin(), median, samples_.end());
  // Below this, roughness is rounding.
  const double rounding = std::ldexp(std::numeric_limits<T>::epsilon(), order);
  floor_ = T(std::max(samples_.empty() ? 0 : kFloorOfMedian * *median, rounding * rounding));
}

template <class T>
std::span<const Total> Roughness<T>::sum(int order, bool reweighted, const Grouping& grouping) {
  const View<const T> pixels = canvas_.pixels();
  const bool tapered = order > kHighestUntapered;
  if (tapered && !taper_) taper_.emplace(graph_);
  const Taps<T> taps(order);
  // Each band has totals of its own, so that the result does not depend on the thread count.
  const Index count = grouping.count;
  const Index bands = std::clamp<Index>(graph_.canvas.size() / (32 * count + 4096), 1, kMostBands);
  totals_.assign(bands * count, {});
  workers_.run(bands, [&](Index band, int worker) {
    T* rows[4];
    for (Index r = 0; r < 4; ++r) rows[r] = rows_[worker][r] + kPad;
    Total* totals = totals_.data() + band * count;
    for (Index y = pixels.rows * band / bands; y < pixels.rows * (band + 1) / bands; ++y) {
      RowWeights<T> weights =
          tapered ? taper_->row(y) : RowWeights<T>{{ones_.data(), ones_.data()}, {1, 1}};
      weights.roughness = reweighted ? local_[y] : nullptr;
      weights.floor = floor_;
      kernels_.weigh(taps.on(pixels, y), weights, rows);
      if (grouping.period_x) {
        add_by_residue(rows, y, grouping, folded_[worker].data(), totals);
      } else {
        add_by_table(rows, y, grouping, totals);
      }
    }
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
void Roughness<T>::add_by_residue(T* const* rows, Index y, const Grouping& grouping, T* room,
                                  Total* totals) const {
  const Index period = grouping.period_x, chunk = chunk_of(period);
  for (Index r = 0; r < 4; ++r) {
    kernels_.fold(rows[r], graph_.canvas.cols, chunk, room);
    Total* line = totals + (r / 2 * grouping.period_y + y % grouping.period_y) * period;
    double Total::* field = r % 2 ? &Total::weight : &Total::sum;
    for (Index first = 0; first < chunk; first += period) {
      for (Index x = 0; x < period; ++x) line[x].*field += room[first + x];
    }
  }
}

template <class T>
void Roughness<T>::add_by_table(T* const* rows, Index y, const Grouping& grouping,
                                Total* totals) const {
  for (int axis = 0; axis < 2; ++axis) {
    const sparse::Node* equations = grouping.tables[axis][y];
    const T *sums = rows[2 * axis], *weights = rows[2 * axis + 1];
    for (Index x = 0; x < graph_.canvas.cols; ++x) {
      if (equations[x] == sparse::kNoNode) continue;
      totals[equations[x]].sum += sums[x];
      totals[equations[x]].weight += weights[x];
    }
  }
}

template class Roughness<float>;
template class Roughness<double>;

}  // namespace unshear
