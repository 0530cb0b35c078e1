#include "resample/pull_push.hpp"

#include "base/flags.hpp"

namespace unshear {
namespace {

void pull(View<const float> fine, View<float> coarse) {
  for (Index y = 0; y < coarse.rows; ++y) {
    const float *top = fine[2 * y], *bottom = fine[2 * y + 1];
    float* __restrict row = coarse[y];
    for (Index x = 0; x < coarse.cols; ++x)
      row[x] = 0.25F * (top[2 * x] + top[2 * x + 1] + bottom[2 * x] + bottom[2 * x + 1]);
  }
}

// Calls visit(x, the coarse level at pixel (x, y) of the finer one).
template <class Visit>
void push(View<const float> coarse, Index y, Index begin, Index end, Visit visit) {
  const auto beside = [](Index n, Index count) {
    return std::clamp<Index>(n / 2 + n % 2 * 2 - 1, 0, count - 1);
  };
  const float *own = coarse[y / 2], *other = coarse[beside(y, coarse.rows)];
  for (Index x = begin; x < end; ++x) {
    const Index i = x / 2, next = beside(x, coarse.cols);
    visit(x, (9 * own[i] + 3 * (own[next] + other[i]) + other[next]) / 16);
  }
}

}  // namespace

PullPush::PullPush(View<const std::uint8_t> known) : known_(known.rows, known.cols) {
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

void PullPush::fill_in(View<float> plane) {
  for (size_t n = 0; n < levels_.size(); ++n)
    pull(n ? View<float>(levels_[n - 1].values) : plane, levels_[n].values);
  levels_.back().values[0][0] /= levels_.back().shares[0][0];
  for (size_t n = levels_.size() - 1; n > 0; --n) {
    const auto& [shares, values] = levels_[n - 1];
    for (Index y = 0; y < values.rows; ++y) {
      push(levels_[n].values, y, 0, values.cols,
           [row = values[y], known = shares[y]](Index x, float value) {
             row[x] += (1 - known[x]) * value;
           });
    }
  }
  for (Index y = 0; y < plane.rows; ++y) {
    const auto fill_run = [&](Index begin, Index end) {
      push(levels_[0].values, y, begin, end,
           [row = plane[y]](Index x, float value) { row[x] = value; });
    };
    each_run(known_[y], plane.cols, fill_run, 0);
  }
}

}  // namespace unshear
