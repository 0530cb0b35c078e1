// Restores every run of one map. Runs with the same number of periods share vector lanes.
#pragma once

#include "base/buffer.hpp"
#include "base/thread_pool.hpp"
#include "restore/spectral/line_method.hpp"
#include "restore/spectral/runs.hpp"
#include "simd/lanes.hpp"

namespace unshear::spectral {

template <class T>
class RunRestorer {
 public:
  RunRestorer(const Settings& settings, Fft library, const Edges& edges, ThreadPool& pool);

  const Vector<Run>& runs() const { return runs_; }

  // Writes the pixels of the runs, and no others.
  Background restore(View<const T> map, View<T> out);

 private:
  struct Batch {
    Index first, lines, method;
    simd::LaneKernels<T> lanes;
  };
  struct Scratch {
    Buffer<T> batch;
    Work<T> work;
    Background background;
  };

  void restore_batch(const Batch& batch, View<const T> map, View<T> out, Scratch& scratch) const;

  const Edges& edges_;
  ThreadPool& pool_;
  Vector<Run> runs_;
  Vector<LineMethod<T>> methods_;
  Vector<Batch> batches_;
  Vector<Scratch> scratch_;
};

}  // namespace unshear::spectral
