#include "unwrap/quality_guided.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "base/buffer.hpp"
#include "base/statistics.hpp"
#include "unwrap/wrap_groups.hpp"
#include "unwrap/wrapped_rows.hpp"

namespace unshear {
namespace {

// Edges are sorted by counting, into this many grades.
constexpr int kGrades = 1024;
constexpr int kMostSweeps = 6;

// In cycles: from 0 to 2.
template <class T>
Image<T> find_roughness(View<const T> phase) {
  const auto kernels = simd::kernels<UnwrapKernels<T>>();
  Image<T> roughness(phase.rows, phase.cols);
  fill(roughness, T(0.5));
  for (Index y = 1; y + 1 < phase.rows && phase.cols > 2; ++y) {
    kernels.roughness(phase[y - 1], phase[y], phase[y + 1], phase.cols, roughness[y]);
  }
  return roughness;
}

// The same range, from the rank of each pixel's quality. NaN is the worst.
template <class T>
Image<T> rank_quality(View<const float> quality) {
  Vector<float> levels;
  each_sample(quality.rows, quality.cols, 8192,
              [&](Index x, Index y) { levels.push_back(quality[y][x]); });
  std::erase_if(levels, [](float level) { return std::isnan(level); });
  std::ranges::sort(levels, std::greater());
  Image<T> ranks(quality.rows, quality.cols);
  for (Index y = 0; y < quality.rows; ++y) {
    for (Index x = 0; x < quality.cols; ++x) {
      const auto better = std::ranges::partition_point(
          levels, [&](float level) { return !(level <= quality[y][x]); });
      ranks[y][x] = T(2) * T(better - levels.begin()) / T(levels.size() + 1);
    }
  }
  return ranks;
}

// A pixel that a cut has left a turn away from most of its neighbours moves to them.
template <class T>
void remove_isolated_wraps(View<const T> phase, View<std::int32_t> turns) {
  const auto value = [&](Index x, Index y) { return phase[y][x] + T(kTwoPi) * T(turns[y][x]); };
  const Box frame{0, 0, phase.cols, phase.rows};
  Vector<std::pair<Index, Index>> suspects, moved;
  for (Index y = 0; y < phase.rows; ++y) {
    for (Index x = 0; x < phase.cols; ++x) {
      const T here = value(x, y);
      const bool across = x > 0 && std::abs(here - value(x - 1, y)) > T(kTwoPi / 2);
      const bool down = y > 0 && std::abs(here - value(x, y - 1)) > T(kTwoPi / 2);
      if (across) suspects.emplace_back(x - 1, y);
      if (down) suspects.emplace_back(x, y - 1);
      if (across || down) suspects.emplace_back(x, y);
    }
  }
  for (int sweep = 0; sweep < kMostSweeps; ++sweep, suspects = std::exchange(moved, {})) {
    for (const auto& [x, y] : suspects) {
      const auto each_neighbour = [&, x = x, y = y](auto visit) {
        for (Index j = y - 1; j <= y + 1; ++j) {
          for (Index i = x - 1; i <= x + 1; ++i) {
            if (frame.contains(i, j) && !std::isnan(phase[j][i])) visit(i, j, i == x || j == y);
          }
        }
      };
      // What moving up or down a turn would gain. Diagonal neighbours count half.
      T gains[2] = {};
      const T here = value(x, y);
      each_neighbour([&, x = x, y = y](Index i, Index j, bool adjacent) {
        if (i == x && j == y) return;
        const T gap = value(i, j) - here, weight = adjacent ? 1 : T(0.5);
        gains[0] += weight * (std::abs(gap) - std::abs(gap - T(kTwoPi)));
        gains[1] += weight * (std::abs(gap) - std::abs(gap + T(kTwoPi)));
      });
      if (std::max(gains[0], gains[1]) <= T(1e-3)) continue;
      turns[y][x] += gains[0] > gains[1] ? 1 : -1;
      each_neighbour([&](Index i, Index j, bool) { moved.emplace_back(i, j); });
    }
  }
}

}  // namespace

template <class T>
void unwrap_by_quality(View<const T> phase, View<const float> quality, View<T> out) {
  const Index rows = phase.rows, cols = phase.cols;
  const auto kernels = simd::kernels<UnwrapKernels<T>>();
  const Image<T> badness = quality.data ? rank_quality<T>(quality) : find_roughness(phase);

  // Edge 2 n leads from pixel n to the right, and edge 2 n + 1 downward.
  struct Edge {
    std::uint32_t number;
    std::int32_t turns;
  };
  const Buffer<std::uint16_t> grades(2 * rows * cols);
  Vector<Index> starts(kGrades + 1);
  Vector<T> turns(cols);
  const auto each_edge = [&](auto visit) {
    for (Index y = 0; y < rows; ++y) {
      for (Index down = 0; down < 2 && y + down < rows; ++down) {
        const Index count = cols - 1 + down;
        const T *to = phase[y + down] + 1 - down, *its_badness = badness[y + down] + 1 - down;
        kernels.turns(phase[y], to, count, turns.data());
        for (Index x = 0; x < count; ++x) {
          if (std::isnan(turns[x])) continue;
          const T step = std::abs((phase[y][x] - to[x]) * T(1 / kTwoPi) - turns[x]);
          visit(2 * (y * cols + x) + down, turns[x],
                badness[y][x] + its_badness[x] + (quality.data ? step / 64 : step));
        }
      }
    }
  };
  each_edge([&](Index number, T, T cost) {
    grades[number] = std::uint16_t(std::min(cost * T(kGrades / 4.5), T(kGrades - 1)));
    ++starts[grades[number] + 1];
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  constexpr Index kAhead = 16;
  const Index count = starts.back();
  const Buffer<Edge> edges(count + kAhead);
  each_edge([&](Index number, T whole, T) {
    edges[starts[grades[number]]++] = {std::uint32_t(number), std::int32_t(whole)};
  });

  WrapGroups groups(rows * cols);
  const auto head = [cols](const Edge& edge) {
    return std::int32_t(edge.number / 2 + (edge.number % 2 ? cols : 1));
  };
  for (Index e = 0; e < count; ++e) {
    groups.prefetch(edges[e + kAhead].number / 2);
    groups.prefetch(head(edges[e + kAhead]));
    groups.join(std::int32_t(edges[e].number / 2), head(edges[e]), edges[e].turns);
  }
  Vector<std::int32_t> found = groups.turns();
  const View<std::int32_t> whole{found.data(), rows, cols, cols};
  if (!quality.data) remove_isolated_wraps(phase, whole);
  for (Index y = 0; y < rows; ++y) {
    for (Index x = 0; x < cols; ++x) out[y][x] = T(phase[y][x] + kTwoPi * whole[y][x]);
  }
}

template void unwrap_by_quality(View<const float>, View<const float>, View<float>);
template void unwrap_by_quality(View<const double>, View<const float>, View<double>);

}  // namespace unshear
