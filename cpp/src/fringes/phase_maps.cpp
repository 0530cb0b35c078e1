#include "fringes/phase_maps.hpp"

#include <atomic>
#include <functional>

#include "base/constants.hpp"
#include "base/flags.hpp"
#include "fringes/maps.hpp"

namespace unshear {
namespace {

// In power, relative to the noise: fringes that count, on their own and in the mean of 3 x 3; and
// those whose phase noise cannot explain a steep step.
constexpr double kLitAlone = 2, kLitTogether = 10, kBeyondDoubt = 50;
// In power, relative to the best of the frame, and to the best nearby. The filter rings that much
// beside a bright edge.
constexpr double kOfBestPower = 1e-4, kOfNearbyPower = 6e-3;
// In samples: darkness this small is a speck, and larger darkness spoils its surroundings this far.
constexpr Index kSpeckRadius = 1, kSpoiled = 2;
// A step of the phase is too steep where the filter passes about half, or sampling gives out.
constexpr double kMostPerSample = 0.42;
// Samples count fully from this share of the mean power on, and by their amplitude below it. Those
// that were bridged count this much. Weights whose mean is this near to 1 are even.
constexpr double kKnee = 0.25, kBridged = 0.05, kEven = 0.99;

}  // namespace

template <class T>
PhaseMaps<T>::PhaseMaps(Sidebands<T>& sidebands, ThreadPool& pool)
    : sidebands_(sidebands),
      pool_(pool),
      grid_{0, 0, sidebands.grid().cols, sidebands.grid().rows},
      count_(sidebands.carriers().count()),
      rows_(grid_.rows),
      work_(pool.count(), 2 * grid_.cols + 16),
      missing_(sidebands.frame().pixels().cols) {
  for (int c = 0; c < count_; ++c) {
    phases_[c] = Bordered<T>(grid_, 1), reference_phases_[c] = Bordered<T>(grid_, 0, 0);
    fill(phases_[c].crop({-1, -1, round_up(grid_.cols, 16) + 2, grid_.rows + 2}), T(NAN));
  }
  for (Bordered<T>* map : {&power_, &weights_, &reference_weights_}) *map = Bordered<T>(grid_, 2);
  fill(reference_weights_, 1);
  for (auto* map : {&grades_, &reference_grades_, &absent_, &lit_, &region_, &workspace_})
    *map = Image<std::uint8_t>(grid_.rows, grid_.cols);
}

template <class T>
void PhaseMaps<T>::demodulate(bool with_level) {
  has_level_ = with_level;
  sidebands_.continue_fringes(pool_);
  sidebands_.filter(with_level, pool_, [&](Index begin, Index end) {
    for (Index y = begin; y < end; ++y) {
      for (int c = 0; c < count_; ++c) {
        rows_[y].power =
            kernels_.to_phase(sidebands_.real(c)[y], sidebands_.imaginary(c)[y],
                              reference_phases_[c][y], grid_.cols, c > 0, phases_[c][y], power_[y]);
      }
    }
  });
  find_absent();
}

// A sample is absent if a third of its own pixels are. Prediction has bridged smaller holes.
template <class T>
void PhaseMaps<T>::find_absent() {
  if (std::exchange(any_absent_, false)) fill(absent_, 0);
  const PaddedFrame<T>& frame = sidebands_.frame();
  if (!frame.has_holes()) return;
  const Index step = sidebands_.step(), cols = frame.pixels().cols;
  const auto start = [&](Index n, Index first, Index count, Index size) {
    return n == 0 ? 0 : n == count ? size : first + n * step - step / 2;
  };
  for (Index j = 0; j < grid_.rows; ++j) {
    const auto row = [&](Index n) {
      return start(n, sidebands_.grid().y, grid_.rows, frame.pixels().rows);
    };
    bool any = false;
    for (Index y = row(j); y < row(j + 1); ++y) {
      const std::uint8_t* missing = frame.missing(y);
      if (!missing) continue;
      if (!std::exchange(any, true)) std::ranges::fill(missing_, 0);
      std::transform(missing, missing + cols, missing_.begin(), missing_.begin(), std::plus());
    }
    const Index height = row(j + 1) - row(j);
    for (Index i = 0, left = 0; any && i < grid_.cols; ++i) {
      const Index right = start(i + 1, sidebands_.grid().x, grid_.cols, cols);
      Index count = 0;
      for (Index x = left; x < right; ++x) count += missing_[x];
      any_absent_ |= absent_[j][i] = 3 * count >= height * (right - left);
      left = right;
    }
  }
}

template <class T>
Index PhaseMaps<T>::grade(double pixel_noise) {
  const T noise = T(pixel_noise * sidebands_.noise_gain());
  find_dark(noise);
  const Index steep = find_steep(noise);
  if (!all_good_) blank(kSpeck);
  return steep;
}

template <class T>
void PhaseMaps<T>::find_dark(T noise) {
  T least = T(INFINITY), most = 0;
  double sum = 0;
  for (Row& row : rows_) {
    least = std::min(least, row.power.least), most = std::max(most, row.power.most);
    sum += row.power.sum, row.good = true;
  }
  least_power_ = least;
  mean_power_ = sum / double(grid_.size());
  // Rounding leaves this much of a frame that has no fringes at all.
  const T rounding = T(std::pow(1e3 * std::numeric_limits<T>::epsilon(), 2));
  const typename PhaseKernels<T>::Thresholds thresholds{
      std::max({T(kLitAlone * noise), T(kOfBestPower * most), rounding}), T(kLitTogether * noise),
      T(kOfNearbyPower)};
  all_good_ = reference_all_good_ && !any_absent_ &&
              least > std::max({thresholds.own, thresholds.mean, thresholds.of_nearby * most});
  if (all_good_) return fill(grades_, kGood);

  // The means at the border repeat its samples.
  for (Index y = 0; y < grid_.rows; ++y)
    power_[y][-1] = power_[y][0], power_[y][grid_.cols] = power_[y][grid_.cols - 1];
  std::copy_n(power_[0] - 1, grid_.cols + 2, power_[-1] - 1);
  std::copy_n(power_[grid_.rows - 1] - 1, grid_.cols + 2, power_[grid_.rows] - 1);
  const Index cols = grid_.cols;
  pool_.split(grid_.rows, [&](Index begin, Index end, int worker) {
    for (Index y = begin; y < end; ++y) {
      kernels_.find_lit(power_[y], power_.stride, cols, thresholds, work_[worker], lit_[y]);
      // Prediction keeps the edge of a gap clean.
      std::transform(lit_[y], lit_[y] + cols, absent_[y], region_[y], std::bit_or());
    }
  });
  const auto all_lit = [&] {
    for (Index y = 0; y < grid_.rows; ++y) {
      if (find_flag(region_[y], 0, cols, 0) < cols) return false;
    }
    return true;
  };
  if (!all_lit()) spread<std::uint8_t>(region_, kSpeckRadius, std::greater(), workspace_);
  if (!all_lit()) spread<std::uint8_t>(region_, kSpeckRadius + kSpoiled, std::less(), workspace_);
  std::atomic<Index> good = 0;
  pool_.split(grid_.rows, [&](Index begin, Index end, int) {
    Index own = 0;
    for (Index y = begin; y < end; ++y) {
      const Index count =
          kernels_.grade(lit_[y], region_[y], absent_[y], reference_grades_[y], cols, grades_[y]);
      own += count, rows_[y].good = count == cols;
    }
    good += own;
  });
  all_good_ = good == grid_.size();
  mean_power_ = sum / double(std::max<Index>(good.load(), 1));
}

template <class T>
void PhaseMaps<T>::blank(Grade least) {
  pool_.split(grid_.rows, [&](Index begin, Index end, int) {
    for (Index y = begin; y < end; ++y) {
      for (int c = 0; c < count_ && !rows_[y].good; ++c)
        kernels_.blank(grades_[y], grid_.cols, least, phases_[c][y]);
    }
  });
}

template <class T>
Index PhaseMaps<T>::find_steep(T noise) {
  const T limit =
      T(kTwoPi * std::min(sidebands_.cutoff() * double(sidebands_.step()), kMostPerSample));
  if (!all_good_) blank(kAbsent);
  pool_.split(grid_.rows, [&](Index begin, Index end, int) {
    for (Index y = begin; y < end; ++y) {
      rows_[y].steep = false;
      for (int c = 0; c < count_; ++c)
        rows_[y].steep |= kernels_.steepest(phases_[c][y], phases_[c][y + 1], grid_.cols) > limit;
    }
  });
  bool any = false;
  for (Index y = 0; y < grid_.rows; ++y) {
    for (int c = 0; c < count_ && rows_[y].steep; ++c) {
      const View<T> phase = phases_[c];
      if (!std::exchange(any, true)) fill(region_, 0), all_good_ = false;
      for (Index x = 0; x < grid_.cols; ++x) {
        for (const Index down : {0, 1}) {
          const T step = std::abs(phase[y + down][x + 1 - down] - phase[y][x]);
          if (step > limit && T(kTwoPi) - step > limit)
            judge_step(x, y, noise), judge_step(x + 1 - down, y + down, noise);
        }
      }
    }
  }
  if (!any) return 0;
  spread<std::uint8_t>(region_, 1, std::greater(), workspace_);
  Index count = 0;
  for (Index y = 0; y < grid_.rows; ++y) {
    each_run(region_[y], grid_.cols, [&](Index begin, Index end) {
      std::fill(grades_[y] + begin, grades_[y] + end, kSteep);
      count += end - begin, rows_[y].good = false;
    });
  }
  return count;
}

// Noise and dust can also make a steep step. They only make a speck.
template <class T>
void PhaseMaps<T>::judge_step(Index x, Index y, T noise) {
  grades_[y][x] = std::max<std::uint8_t>(grades_[y][x], kSpeck), rows_[y].good = false;
  const auto range = [&](View<const T> map, Index radius) {
    const Box box = grid_.intersection({x - radius, y - radius, 2 * radius + 1, 2 * radius + 1});
    T least = map[y][x], most = least;
    each_pixel(box, [&](Index i, Index j) {
      const T value = map[box.y + j][box.x + i];
      least = std::min(least, value), most = std::max(most, value);
    });
    return std::pair(least, most);
  };
  const T power = range(power_, 2).second;
  if (power < kBeyondDoubt * noise || reference_grades_[y][x] != kGood) return;
  if (!std::exchange(has_level_, true)) sidebands_.filter(true, pool_, [](Index, Index) {});
  const T shadow = range(sidebands_.level(), 3).second - range(sidebands_.level(), 1).first;
  if (shadow * shadow < power) region_[y][x] = 1;
}

template <class T>
bool PhaseMaps<T>::all_bright() const {
  return all_good_ && reference_even_ && least_power_ >= kKnee * mean_power_;
}

template <class T>
bool PhaseMaps<T>::weigh(View<const std::uint8_t> known) {
  pool_.split(grid_.rows, [&](Index begin, Index end, int) {
    for (Index y = begin; y < end; ++y) {
      rows_[y].weight =
          kernels_.weigh(power_[y], reference_weights_[y], grades_[y], known[y], grid_.cols,
                         T(kKnee * mean_power_), T(kBridged), weights_[y]);
    }
  });
  double sum = 0;
  for (const Row& row : rows_) sum += row.weight;
  return sum >= kEven * double(grid_.size());
}

template <class T>
bool PhaseMaps<T>::is_bright(Index x, Index y) const {
  return grades_[y][x] == kGood && power_[y][x] >= kKnee * mean_power_;
}

template <class T>
void PhaseMaps<T>::keep_as_reference() {
  fill(lit_, 1);
  reference_even_ = weigh(lit_);
  copy<T>(weights_, reference_weights_);
  // Grading has blanked the phases that a frame's specks will be compared with.
  for (Index y = 0; y < grid_.rows; ++y) {
    for (int c = 0; c < count_; ++c) {
      kernels_.to_phase(sidebands_.real(c)[y], sidebands_.imaginary(c)[y], reference_phases_[c][y],
                        grid_.cols, false, reference_phases_[c][y], work_[0]);
    }
    std::transform(
        grades_[y], grades_[y] + grid_.cols, reference_grades_[y],
        [](std::uint8_t grade) { return grade == kSteep ? std::uint8_t(kSpeck) : grade; });
  }
  reference_all_good_ = all_good_;
}

template class PhaseMaps<float>;
template class PhaseMaps<double>;

}  // namespace unshear
