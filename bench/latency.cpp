// Times a float32 plan of order 4, frame by frame.
// Usage: latency SIZE SHEAR FRAMES < both maps > each frame's seconds, as doubles
#include <chrono>
#include <cstdio>
#include <string>
#include <unshear/plan.hpp>

int main(int count, char** arguments) {
  if (count != 4) return 2;
  const unshear::Index size = std::stoi(arguments[1]), pixels = size * size;
  const double shear = std::stod(arguments[2]);
  std::vector<double> seconds(std::stoi(arguments[3]));
  std::vector<float> memory(3 * pixels);
  if (std::fread(memory.data(), sizeof(float), 2 * pixels, stdin) != size_t(2 * pixels)) return 1;
  const unshear::View<const float> maps[] = {{&memory[0], size, size, size},
                                             {&memory[pixels], size, size, size}};
  unshear::Plan<float> plan({.rows = size,
                             .cols = size,
                             .maps = {{.shear = {shear, 0}}, {.shear = {0, shear}}},
                             .smoothness = {.order = 4}});
  for (double& elapsed : seconds) {
    const auto start = std::chrono::steady_clock::now();
    plan.execute(maps, {&memory[2 * pixels], size, size, size});
    elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
  std::fwrite(seconds.data(), sizeof(double), seconds.size(), stdout);
}
