// Phase unwrapping in two dimensions.
#pragma once

#include <memory>
#include <numbers>

#include "unshear/report.hpp"

namespace unshear {

inline constexpr double kRadians = 2 * std::numbers::pi;

// Adds whole turns of `period` to `phase`. Without residues, neighbours then differ by at most half
// a turn. Otherwise each pixel comes nearest to a smoothed phase, whose cuts fall where it is least
// coherent, and where `quality` is lowest if that has data.
//
// NaN stays NaN. The first pixel of each island keeps its value; or if there is a `previous`
// result, the island comes nearest to that. `out` must overlap no input. Infinity throws
// std::invalid_argument.
template <class T>
UNSHEAR_API Report unwrap(View<const T> phase, View<const float> quality, View<T> out,
                          double period = kRadians,
                          View<const std::type_identity_t<T>> previous = {});

// The same for frames of one shape, without an allocation. It reserves address space for the worst
// frame, and uses only what its frames need. Calls from several threads take turns.
class Unwrapper {
 public:
  UNSHEAR_API Unwrapper(Index rows, Index cols);
  UNSHEAR_API Unwrapper(Unwrapper&&) noexcept;
  UNSHEAR_API Unwrapper& operator=(Unwrapper&&) noexcept;
  UNSHEAR_API ~Unwrapper();

  template <class T>
  UNSHEAR_API Report execute(View<const T> phase, View<const float> quality, View<T> out,
                             double period = kRadians,
                             View<const std::type_identity_t<T>> previous = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace unshear
