// A real-time loop: prepare once, and then restore each frame into the same memory.
#include <cstdio>
#include <unshear/unshear.hpp>
#include <vector>

using unshear::Index;

constexpr Index kSize = 256, kShear = 8;
constexpr int kFrames = 20;

// Stands for the instrument. It sees a bump that drifts to the right.
double bump(Index x, Index y, int frame) {
  return std::exp(-(std::pow(x - 100 - frame, 2) + std::pow(y - 128, 2)) / 900);
}

void grab(int frame, unshear::View<float> fx, unshear::View<float> fy) {
  for (Index y = 0; y < kSize; ++y) {
    for (Index x = 0; x < kSize; ++x) {
      fx[y][x] = float(bump(x + kShear, y, frame) - bump(x, y, frame));
      fy[y][x] = float(bump(x, y + kShear, frame) - bump(x, y, frame));
    }
  }
}

int main() {
  std::vector<float> memory(3 * kSize * kSize);
  const auto image = [&](Index n) {
    return unshear::View<float>{&memory[n * kSize * kSize], kSize, kSize, kSize};
  };
  const unshear::View<float> fx = image(0), fy = image(1), phi = image(2);
  const unshear::View<const float> maps[] = {fx, fy};

  unshear::Plan<float> plan({.rows = kSize,
                             .cols = kSize,
                             .maps = {{.shear = {kShear, 0}}, {.shear = {0, kShear}}},
                             .smoothness = {.order = 4}});
  std::printf("real-time: %s, %zu bytes\n", plan.realtime() ? "yes" : "no", plan.nbytes());

  for (int frame = 0; frame < kFrames; ++frame) {
    grab(frame, fx, fy);
    plan.execute(maps, phi);
    const Index peak = std::max_element(phi.data, phi[kSize]) - phi.data;
    std::printf("frame %d: peak at x = %td\n", frame, peak % kSize);
  }
}
