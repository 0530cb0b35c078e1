#include "restore/nullspace/working_field.hpp"

#include <cmath>
#include <numeric>

namespace unshear {
namespace {

using linalg::kNoNode;
using linalg::Node;

constexpr Index kBorder = Smoothness::kHighestOrder / 2;
constexpr Index kBand = 32;

// How many of first ... first + count - 1 have the residue.
Index with_residue(Index first, Index count, Index residue, Index period) {
  return ceil_div(count - modulo(residue - first, period), period);
}

}  // namespace

template <class T>
WorkingField<T>::WorkingField(const Graph& graph, ThreadPool& pool, bool stored)
    : graph_(graph),
      pool_(pool),
      offsets_(graph.parts),
      applied_(graph.parts),
      part_sizes_(graph.parts),
      row_summaries_(graph.frame.rows),
      row_powers_(graph.frame.rows),
      island_sums_(graph.islands) {
  const Box& frame = graph.frame;
  if (graph.periodic)
    patterns_ = Image<T>(graph.period_y, chunk_of(graph.period_x) + 2 * simd::kMostLanes);
  if (stored) mark_unreached();
  if (graph.rectangle) {
    for (Index part = 0; part < graph.parts; ++part) {
      part_sizes_[part] =
          double(with_residue(frame.x, frame.cols, part % graph.period_x, graph.period_x) *
                 with_residue(frame.y, frame.rows, part / graph.period_x, graph.period_y));
    }
    return;
  }
  for (Index y = frame.y; y < frame.y + frame.rows; ++y) {
    for (const auto [begin, end] : graph.reached[y]) {
      const Index first = std::max(begin, frame.x), last = std::min(end, frame.x + frame.cols);
      // In a run, the parts of a periodic graph come round again.
      const Index period = graph.periodic ? graph.period_x : graph.domain.cols;
      for (Index x = first; x < std::min(first + period, last); ++x)
        part_sizes_[graph.part(x, y)] += graph.periodic ? double(ceil_div(last - x, period)) : 1;
    }
  }
}

template <class T>
void WorkingField<T>::mark_unreached() {
  const Box &domain = graph_.domain, &frame = graph_.frame;
  storage_ = Image<T>(domain.rows + 2 * kBorder, domain.cols + 3 * simd::kMostLanes);
  pixels_ = storage_.crop({simd::kMostLanes, kBorder, domain.cols, domain.rows});
  for (Index y = -kBorder; y < domain.rows + kBorder; ++y) {
    const Index right = domain.cols + 2 * simd::kMostLanes;
    Index x = -simd::kMostLanes;
    const auto keep = [&](Index begin, Index end) {
      std::fill(pixels_[y] + std::exchange(x, end), pixels_[y] + begin, T(NAN));
    };
    if (domain.contains(0, y) && graph_.rectangle) {
      frame.contains(frame.x, y) ? keep(0, domain.cols) : keep(frame.x, frame.x + frame.cols);
    } else if (domain.contains(0, y)) {
      for (const auto [begin, end] : graph_.reached[y]) keep(begin, end);
    }
    keep(right, right);
  }
}

template <class T>
template <class Done>
void WorkingField<T>::add_offsets(const Box& box, View<const T> from, View<T> to, Done done) {
  const Index period = graph_.period_x, chunk = chunk_of(period);
  for (Index y = 0; y < patterns_.rows; ++y) {
    for (Index x = 0, residue = box.x % period; x < period; ++x) {
      patterns_[y][x] = T(offsets_[y * period + residue] - applied_[y * period + residue]);
      if (++residue == period) residue = 0;
    }
    for (Index x = period; x < patterns_.cols; ++x) patterns_[y][x] = patterns_[y][x - period];
  }

  pool_.run(ceil_div(box.rows, kBand), [&](Index band, int) {
    Index residue = (box.y + band * kBand) % graph_.period_y;
    for (Index y = band * kBand; y < std::min((band + 1) * kBand, box.rows); ++y) {
      if (graph_.periodic) {
        kernels_.add_pattern(from[y], box.cols, patterns_[residue], chunk, to[y]);
        if (++residue == graph_.period_y) residue = 0;
      } else {
        for (Index x = 0; x < box.cols; ++x) {
          const Node part = std::max(graph_.part(box.x + x, box.y + y), 0);  // NaN stays NaN.
          to[y][x] = from[y][x] + T(offsets_[part] - applied_[part]);
        }
      }
      done(y);
    }
  });
}

template <class T>
View<const T> WorkingField<T>::pixels() {
  if (offsets_ != applied_) {
    add_offsets(graph_.domain, pixels_, pixels_, [](Index) {});
    applied_ = offsets_;
  }
  return pixels_;
}

template <class T>
void WorkingField<T>::restart() {
  ++frame_number_;
  std::ranges::fill(offsets_, 0.0);
  std::ranges::fill(applied_, 0.0);
  double count = 0, peak = 0;
  total_ = 0;
  for (const RowSummary& row : row_summaries_) {
    count += row.count;
    total_ += row.sum;
    peak = std::max(peak, row.peak);
  }
  // Differences of a high order must not overflow either.
  const bool in_range = std::isfinite(total_) && peak < std::numeric_limits<T>::max() / 1e6;
  if (!in_range || count != this->count()) throw NotFinite();
  scale_ = peak > std::numeric_limits<T>::min() ? peak : 1;
}

template <class T>
void WorkingField<T>::remove_piston() {
  std::ranges::fill(island_sums_, Sum{});
  const bool single = graph_.islands == 1;
  if (single) {
    island_sums_[0].total = total_;
  } else {
    const Box& frame = graph_.frame;
    for (Index y = frame.y; y < frame.y + frame.rows; ++y) {
      for (Index x = frame.x; x < frame.x + frame.cols; ++x) {
        const Node part = graph_.part(x, y);
        if (part != kNoNode)
          island_sums_[graph_.island_of[part]].total += pixels_[y][x] - applied_[part];
      }
    }
  }
  for (Index part = 0; part < graph_.parts; ++part) {
    Sum& sum = island_sums_[graph_.island_of[part]];
    sum.count += part_sizes_[part];
    sum.total += part_sizes_[part] * offsets_[part];
  }
  for (Index part = 0; part < graph_.parts; ++part) {
    const Sum& sum = island_sums_[graph_.island_of[part]];
    offsets_[part] -= sum.total / std::max(sum.count, 1.0);
    if (!std::isfinite(offsets_[part])) throw NotFinite();
  }
}

template <class T>
double WorkingField<T>::write(View<T> out, bool measure) {
  add_offsets(graph_.frame, pixels_.data ? pixels_.crop(graph_.frame) : out, out, [&](Index y) {
    if (measure) row_powers_[y] = kernels_.power(out[y], out.cols, T(1 / scale_));
  });
  if (!measure) return NAN;

  return scale_ * std::sqrt(std::reduce(row_powers_.begin(), row_powers_.end()) / count());
}

template class WorkingField<float>;
template class WorkingField<double>;

}  // namespace unshear
