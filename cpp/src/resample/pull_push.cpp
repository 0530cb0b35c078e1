#include "resample/pull_push.hpp"

#include <functional>

#include "base/flags.hpp"

namespace unshear {
namespace {

// Each round smooths over this many levels.
constexpr size_t kSmoothingLevels[] = {3, 3, 2};

void pull(View<const float> fine, View<float> coarse) {
  for (Index y = 0; y < coarse.rows; ++y) {
    const float *top = fine[2 * y], *bottom = fine[2 * y + 1];
    float* __restrict row = coarse[y];
    for (Index x = 0; x < coarse.cols; ++x)
      row[x] = 0.25F * (top[2 * x] + top[2 * x + 1] + bottom[2 * x] + bottom[2 * x + 1]);
  }
}

// Row y of the next finer level, interpolated. `out` has room for one more, and `work` for three.
void push(View<const float> coarse, Index y, float* __restrict work, float* __restrict out) {
  const Index count = coarse.cols;
  const float *own = coarse[y / 2],
              *other = coarse[std::clamp<Index>(y / 2 + y % 2 * 2 - 1, 0, coarse.rows - 1)];
  for (Index x = 0; x < count; ++x) work[x + 1] = (3 * own[x] + other[x]) / 16;
  work[0] = work[1], work[count + 1] = work[count];
  for (Index x = 0; x < count; ++x)
    out[2 * x] = 3 * work[x + 1] + work[x], out[2 * x + 1] = 3 * work[x + 1] + work[x + 2];
}

// pull() takes in one more row and column.
void repeat_border(View<float> plane) {
  for (Index y = 0; y < plane.rows; ++y) plane[y][plane.cols] = plane[y][plane.cols - 1];
  std::copy_n(plane[plane.rows - 1], plane.cols + 1, plane[plane.rows]);
}

void clear_border(View<float> plane) {
  for (Index y = 0; y < plane.rows; ++y) plane[y][plane.cols] = 0;
  std::fill_n(plane[plane.rows], plane.cols + 1, 0.0F);
}

}  // namespace

PullPush::PullPush(View<const std::uint8_t> known)
    : known_(known.rows, known.cols),
      smooth_({0, 0, known.cols, known.rows}, 1),
      rough_({0, 0, known.cols, known.rows}, 1),
      row_(2 * known.cols + 8) {
  copy(known, known_);
  Box shape{0, 0, known.cols, known.rows};
  const Bordered<float> shares(shape, 1);
  for (Index y = 0; y < known.rows; ++y) std::copy_n(known[y], known.cols, shares[y]);
  do {
    shape = {0, 0, ceil_div(shape.cols, 2), ceil_div(shape.rows, 2)};
    Level level{Bordered<float>(shape, 1), Bordered<float>(shape, 1)};
    pull(levels_.empty() ? shares : levels_.back().shares, level.shares);
    levels_.push_back(std::move(level));
  } while (shape.size() > 1);
}

void PullPush::spread_means(View<float> plane) {
  float *row = row_.data(), *work = row + plane.cols + 2;
  for (size_t n = 0; n < levels_.size(); ++n) {
    const View<float> finer = n ? levels_[n - 1].values : plane;
    clear_border(finer), pull(finer, levels_[n].values);
  }
  levels_.back().values[0][0] /= levels_.back().shares[0][0];
  for (size_t n = levels_.size() - 1; n > 0; --n) {
    const auto& [shares, values] = levels_[n - 1];
    for (Index y = 0; y < values.rows; ++y) {
      push(levels_[n].values, y, work, row);
      float* __restrict own = values[y];
      for (Index x = 0; x < values.cols; ++x) own[x] += (1 - shares[y][x]) * row[x];
    }
  }
  for (Index y = 0; y < plane.rows; ++y) {
    push(levels_[0].values, y, work, row);
    each_run(
        known_[y], plane.cols,
        [&](Index begin, Index end) { std::copy(row + begin, row + end, plane[y] + begin); }, 0);
  }
}

// Each round adds to a smoothed plane the means of what that misses at the known pixels.
void PullPush::fill_in(View<float> plane) {
  spread_means(plane);
  for (const size_t depth : kSmoothingLevels) {
    if (depth > levels_.size()) continue;
    const auto level = [&](size_t n, View<float> finest) {
      return n ? levels_[n - 1].values : finest;
    };
    for (size_t n = 0; n < depth; ++n)
      repeat_border(level(n, plane)), pull(level(n, plane), levels_[n].values);
    for (size_t n = depth; n-- > 0;) {
      for (Index y = 0; y < level(n, smooth_).rows; ++y)
        push(levels_[n].values, y, row_.data(), level(n, smooth_)[y]);
    }
    for (Index y = 0; y < plane.rows; ++y) {
      std::transform(plane[y], plane[y] + plane.cols, smooth_[y], rough_[y], std::minus());
      each_run(
          known_[y], plane.cols,
          [&](Index begin, Index end) { std::fill(rough_[y] + begin, rough_[y] + end, 0.0F); }, 0);
    }
    spread_means(rough_);
    for (Index y = 0; y < plane.rows; ++y) {
      each_run(
          known_[y], plane.cols,
          [&](Index begin, Index end) {
            std::transform(smooth_[y] + begin, smooth_[y] + end, rough_[y] + begin,
                           plane[y] + begin, std::plus());
          },
          0);
    }
  }
}

}  // namespace unshear
