#include "model/coverage.hpp"

#include <numeric>

#include "linalg/union_find.hpp"

namespace unshear {

using linalg::kNoNode;
using linalg::Node;

Coverage::Coverage(std::span<const Samples> maps, const Box& frame)
    : island_of_(frame.rows, frame.cols), sums_(1), counts_(1) {
  whole_ = std::ranges::any_of(maps, [&](const Samples& map) {
    const Point shear = map.ends.shear();
    return map.fills(frame) && shear.x * shear.y == 0 && 2 * std::abs(shear.x) < frame.cols - 1 &&
           2 * std::abs(shear.y) <= frame.rows - 1;
  });
  if (whole_) return;

  fill(island_of_, kNoNode);
  linalg::UnionFind sets(frame.size());
  for (const Samples& map : maps) {
    Vector<std::pair<Index, Index>> offsets;
    for (const Point end : {map.ends.tail, map.ends.head}) {
      for (Index y = floor_of(end.y); y <= -floor_of(-end.y); ++y) {
        for (Index x = floor_of(end.x); x <= -floor_of(-end.x); ++x)
          offsets.emplace_back(x + map.box.x, y + map.box.y);
      }
    }
    for (Index j = 0; j < map.box.rows; ++j) {
      for (Index i = 0; i < map.box.cols; ++i) {
        if (!map.valid(i, j)) continue;
        Node first = kNoNode, last = kNoNode;
        for (const auto& [x, y] : offsets) {
          if (!frame.contains(i + x, j + y)) continue;
          island_of_[j + y][i + x] = 0;
          last = Node((j + y) * frame.cols + i + x);
          if (first == kNoNode) first = last;
        }
        if (first != kNoNode) sets.join(first, last);
      }
    }
  }
  for (Index y = 0; y < frame.rows; ++y) {
    for (Index x = 0; x < frame.cols; ++x) {
      const Node pixel = Node(y * frame.cols + x);
      if (island_of_[y][x] == kNoNode) continue;
      if (x > 0 && island_of_[y][x - 1] != kNoNode) sets.join(pixel, pixel - 1);
      if (y > 0 && island_of_[y - 1][x] != kNoNode) sets.join(pixel, Node(pixel - frame.cols));
    }
  }
  Node count = 0;
  for (Index y = 0; y < frame.rows; ++y) {
    for (Index x = 0; x < frame.cols; ++x) {
      if (island_of_[y][x] == kNoNode) continue;
      const Node pixel = Node(y * frame.cols + x), root = sets.root(pixel);
      island_of_[y][x] = root == pixel ? count++ : island_of_[root / frame.cols][root % frame.cols];
    }
  }
  sums_.resize(count);
  counts_.resize(count);
  whole_ = count == 1;
  for (Index y = 0; y < frame.rows; ++y)
    whole_ &= std::count(island_of_[y], island_of_[y] + frame.cols, kNoNode) == 0;
}

template <class T>
void Coverage::finish(View<T> out) {
  if (whole_) {
    double sum = 0;
    for (Index y = 0; y < out.rows; ++y) sum += std::reduce(out[y], out[y] + out.cols, 0.0);
    if (!std::isfinite(sum)) throw NotFinite();
    const T mean = T(sum / double(out.rows * out.cols));
    for (Index y = out.rows - 1; y >= 0; --y) {
      for (T& pixel : std::span(out[y], out.cols)) pixel -= mean;
    }
    return;
  }
  std::ranges::fill(sums_, 0.0);
  std::ranges::fill(counts_, 0.0);
  for (Index y = 0; y < out.rows; ++y) {
    for (Index x = 0, end = 0; x < out.cols; x = end) {
      const Node island = island_of_[y][x];
      while (end < out.cols && island_of_[y][end] == island) ++end;
      if (island == kNoNode) continue;
      sums_[island] += std::reduce(out[y] + x, out[y] + end, 0.0);
      counts_[island] += double(end - x);
    }
  }
  for (size_t island = 0; island < sums_.size(); ++island) {
    if (!std::isfinite(sums_[island] /= std::max(counts_[island], 1.0))) throw NotFinite();
  }
  for (Index y = 0; y < out.rows; ++y) {
    for (Index x = 0; x < out.cols; ++x) {
      const Node island = island_of_[y][x];
      out[y][x] = island == kNoNode ? T(NAN) : out[y][x] - T(sums_[island]);
    }
  }
}

template void Coverage::finish(View<float>);
template void Coverage::finish(View<double>);

}  // namespace unshear
