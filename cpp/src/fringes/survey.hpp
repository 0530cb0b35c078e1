// What a sample of a camera frame's pixels tells: their range, and which values mark missing ones.
#pragma once

#include <cmath>

#include "unshear/view.hpp"

namespace unshear {

struct Survey {
  // Detectors mark their gaps with values below `low`, or from `high` on.
  double low = -INFINITY, high = INFINITY;
  // Of the other pixels: the mean of most, and the width of their range.
  double centre = 0, spread = 0;

  bool has_marks() const { return low > -INFINITY || high < INFINITY; }
  bool is_mark(double value) const { return value < low || (value >= high && high < INFINITY); }
};

// For a frame in a loop, and for one that is read once.
inline constexpr Index kQuickSurvey = 512, kThoroughSurvey = 1 << 15;

// `dark` is subtracted for the range, and is NaN where pixels are masked. It may have no data.
// This allocates nothing.
template <class T = double>
Survey survey(AnyInput image, Index samples, View<const T> dark = {});

}  // namespace unshear
