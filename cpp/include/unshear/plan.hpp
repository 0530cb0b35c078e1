// Restores wavefronts of one size from their lateral differences.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

#include "unshear/view.hpp"

namespace unshear {

enum class Method { origin_shift, average };

// In pixels. A map holds f(r) = phi(r + shear) - phi(r).
struct Shear {
  double x = 0, y = 0;
};

struct MapSettings {
  Shear shear;
  // Non-zero where the map has a valid sample. Without data, every sample is valid.
  // It is read only while the plan is made.
  View<const std::uint8_t> mask;
};

struct Settings {
  Index rows = 0, cols = 0;
  std::vector<MapSettings> maps;
  Method method = Method::origin_shift;
  // Each row is a 1-D problem of its own.
  bool separate_rows = false;
  int threads = 1;
};

// A sample that the plan counts as valid was NaN or infinite, or the result overflowed.
struct NotFinite : std::invalid_argument {
  NotFinite() : std::invalid_argument("a valid sample is not finite, or the result overflows") {}
};

// What a run found out besides the wavefront.
struct Report {
  // The parts that nothing ties together, each with zero mean. With separate rows: the most in a
  // row.
  Index islands = 1;
};

// T is float or double. Bad settings and bad shapes throw std::invalid_argument.
template <class T>
class Plan {
 public:
  explicit Plan(const Settings& settings);
  ~Plan();

  // Each map has the frame's shape. The samples whose difference leaves the frame may be missing
  // from all maps together: as NaN, or cut off. `out` must not overlap a map.
  // Calls from several threads take turns.
  Report execute(std::span<const View<const T>> maps, View<T> out);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace unshear
