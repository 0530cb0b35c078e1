// The phases of a frame's sidebands less those of the reference, and a grade for each sample.
#pragma once

#include "fringes/grades.hpp"
#include "fringes/phase_rows.hpp"
#include "fringes/sidebands.hpp"

namespace unshear {

template <class T>
class PhaseMaps {
 public:
  // It takes the frames that `sidebands` loads.
  PhaseMaps(Sidebands<T>& sidebands, ThreadPool& pool);

  // Filters the frame. With the level, which is otherwise computed only where it is needed.
  void demodulate(bool with_level);
  // `noise` is the variance of a pixel. Phases become NaN unless their sample is good. Returns how
  // many samples are too steep.
  Index grade(double noise);
  // Whether there is no need to weigh.
  bool all_bright() const;
  // After bridging. Returns whether the weights are so even that they make no difference.
  bool weigh(View<const std::uint8_t> known);

  // The graded frame becomes the reference.
  void keep_as_reference();
  // Instead, the reference gets this phase everywhere.
  void set_reference(int c, double phase) { fill(reference_phases_[c], T(phase)); }

  // In radians. They have NaN around them.
  View<T> phase(int c) const { return phases_[c]; }
  // Of the weaker sideband.
  View<const T> power() const { return power_; }
  double mean_power() const { return mean_power_; }
  View<const std::uint8_t> grades() const { return grades_; }
  View<const T> weights() const { return weights_; }
  // Whether a sample is good, and counts fully.
  bool is_bright(Index x, Index y) const;
  // Whether a sample's pixels are missing, or the reference has no fringes.
  bool is_blind(Index x, Index y) const {
    return absent_[y][x] || reference_grades_[y][x] > kSpeck;
  }

 private:
  struct Row {
    typename PhaseKernels<T>::Range power;
    T weight;
    bool good, steep;
  };

  void find_absent();
  void find_dark(T noise);
  Index find_steep(T noise);
  void judge_step(Index x, Index y, T noise);
  void blank(Grade least);

  Sidebands<T>& sidebands_;
  ThreadPool& pool_;
  PhaseKernels<T> kernels_ = simd::kernels<PhaseKernels<T>>();
  Box grid_;
  int count_;
  Bordered<T> phases_[2], reference_phases_[2], power_, weights_, reference_weights_;
  Vector<Row> rows_;
  Image<std::uint8_t> grades_, reference_grades_, absent_, lit_, region_, workspace_;
  Image<T> work_;
  Vector<std::int32_t> missing_;
  double mean_power_ = 0, least_power_ = 0;
  bool has_level_ = false, all_good_ = true, any_absent_ = false;
  bool reference_all_good_ = true, reference_even_ = true;
};

}  // namespace unshear
