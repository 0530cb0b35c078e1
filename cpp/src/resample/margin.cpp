#include "resample/margin.hpp"

#include <cstring>

#include "base/flags.hpp"

namespace unshear {
namespace {

constexpr std::uint8_t kUnreached = 254, kWall = 255;
constexpr std::int8_t kAxes[4][2] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};

}  // namespace

Margin::Margin(const Box& grid) : known_(grid.rows, grid.cols), depths_(grid) {
  steps_.reserve((grid.rows + 2 * kWidth) * (grid.cols + 2 * kWidth));
  constexpr Index kWalled = kWidth + 1;
  fill(depths_.crop({-kWalled, -kWalled, grid.cols + 2 * kWalled, grid.rows + 2 * kWalled}), kWall);
}

void Margin::plan(View<const std::uint8_t> known) {
  const Index rows = known.rows, cols = known.cols;
  bool same = true;
  for (Index y = 0; y < rows && same; ++y) same = !std::memcmp(known[y], known_[y], cols);
  if (same) return;
  copy(known, known_);
  fill(depths_.crop({-kWidth, -kWidth, cols + 2 * kWidth, rows + 2 * kWidth}), kUnreached);
  for (Index y = 0; y < rows; ++y)
    std::transform(known[y], known[y] + cols, depths_[y],
                   [](bool is) { return is ? 0 : kUnreached; });
  steps_.clear();
  for (Index y = 0; y < rows; ++y) {
    each_run(known[y], cols, [&](Index begin, Index end) {
      visit(begin - 1, y, 1), visit(end, y, 1);
      for (const Index beside : {y - 1, y + 1}) {
        const std::uint8_t* row = depths_[beside];
        for (Index x = begin; (x = find_flag(row, x, end, kUnreached)) < end;)
          visit(x++, beside, 1);
      }
    });
  }
  for (size_t n = 0; n < steps_.size(); ++n) {
    aim(steps_[n]);
    const Index x = steps_[n].x, y = steps_[n].y;
    if (depths_[y][x] == kLayers) continue;
    for (const auto [dx, dy] : kAxes) visit(x + dx, y + dy, std::uint8_t(depths_[y][x] + 1));
  }
}

inline void Margin::visit(Index x, Index y, std::uint8_t layer) {
  if (depths_[y][x] != kUnreached) return;
  depths_[y][x] = layer;
  steps_.push_back({std::int32_t(x), std::int32_t(y)});
}

// Along the axis with the most samples of earlier layers, and then with the earliest.
inline void Margin::aim(Step& step) const {
  const std::uint8_t* here = depths_[step.y] + step.x;
  int best = 0;
  for (const auto [dx, dy] : kAxes) {
    const Index stride = dy * depths_.stride + dx;
    int points = 0, score = 0;
    while (points < 3 && here[(points + 1) * stride] < *here) score += 32 - here[++points * stride];
    if (score > best) best = score, step.dx = dx, step.dy = dy, step.points = std::int8_t(points);
  }
}

template <class T>
void Margin::extend(View<T> map, int points) const {
  for (const Step& step : steps_) {
    T* here = map[step.y] + step.x;
    const Index stride = step.dy * map.stride + step.dx;
    const int used = std::min<int>(step.points, points);
    *here = used == 3   ? 3 * (here[stride] - here[2 * stride]) + here[3 * stride]
            : used == 2 ? 2 * here[stride] - here[2 * stride]
                        : here[stride];
  }
}

template void Margin::extend(View<float>, int) const;
template void Margin::extend(View<double>, int) const;

}  // namespace unshear
