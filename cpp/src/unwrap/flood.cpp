#include "unwrap/flood.hpp"

#include <bit>
#include <cmath>

#include "base/constants.hpp"
#include "base/geometry.hpp"

namespace unshear {

template <class T>
void FloodUnwrapper<T>::unwrap_by_flood(View<const T> phase, View<T> out) {
  constexpr int kAcross[] = {1, -1, 0, 0}, kDown[] = {0, 0, 1, -1};
  const std::int32_t cols = std::int32_t(phase.cols);
  std::int32_t firsts[kGrades], lasts[kGrades];
  std::uint32_t waiting = 0;
  const auto turns = [](T difference) { return T(nearest_to(difference * T(1 / kTwoPi))); };
  const auto reach = [&](Index x, Index y, T value) {
    out[y][x] = value;
    for (int d = 0; d < 4; ++d) {
      const T step = phase[y + kDown[d]][x + kAcross[d]] - phase[y][x];
      if (std::isnan(step) || !std::isnan(out[y + kDown[d]][x + kAcross[d]])) continue;
      const int grade =
          std::min(int(std::abs(step * T(1 / kTwoPi) - turns(step)) * 2 * kGrades), kGrades - 1);
      const auto number = std::int32_t(4 * (y * cols + x) + d);
      (waiting >> grade & 1 ? links_[lasts[grade]] : firsts[grade]) = number;
      lasts[grade] = number, waiting |= 1U << grade;
    }
  };
  fill(out, T(NAN));
  each_pixel({0, 0, phase.cols, phase.rows}, [&](Index first_x, Index first_y) {
    if (std::isnan(phase[first_y][first_x]) || !std::isnan(out[first_y][first_x])) return;
    reach(first_x, first_y, phase[first_y][first_x]);
    while (waiting) {
      const int grade = std::countr_zero(waiting);
      const std::int32_t number = firsts[grade], d = number % 4;
      if (number == lasts[grade]) waiting &= ~(1U << grade);
      firsts[grade] = links_[number];
      const Index x = number / 4 % cols, y = number / 4 / cols, i = x + kAcross[d],
                  j = y + kDown[d];
      if (std::isnan(out[j][i]))
        reach(i, j, phase[j][i] + T(kTwoPi) * turns(out[y][x] - phase[j][i]));
    }
  });
}

template class FloodUnwrapper<float>;
template class FloodUnwrapper<double>;

}  // namespace unshear
