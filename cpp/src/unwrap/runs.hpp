// Without residues, every path gives the same result. So each run of a row is unwrapped on its own,
// and joined to the runs above it.
#pragma once

#include <span>

#include "unwrap/wrap_groups.hpp"
#include "unwrap/wrapped_rows.hpp"

namespace unshear {

// Throws std::invalid_argument if a phase of this magnitude cannot be unwrapped.
void require_phase_range(double peak);

// Pixels of a row that are not NaN. Islands are numbered from 0, in the order of their first runs.
struct PhaseRun {
  Index row, begin, end, island = 0;
};

template <class T>
class RunUnwrapper {
 public:
  // After this, it allocates nothing for frames of that shape.
  void reserve(const Box& frame);
  // Returns false for a contradiction: at once, unless it is to `persist`.
  bool unwrap_by_runs(View<const T> phase, View<T> out, bool persist);

  std::span<const PhaseRun> runs() const { return runs_; }
  Index islands() const { return islands_; }

 private:
  void join_runs(View<T> out);

  UnwrapKernels<T> kernels_ = simd::kernels<UnwrapKernels<T>>();
  Vector<PhaseRun> runs_;
  WrapGroups groups_;
  // For each root: its island as `parent`, and the turns of the island's first run.
  Vector<WrapGroups::Link> roots_;
  Index islands_ = 0;
};

}  // namespace unshear
