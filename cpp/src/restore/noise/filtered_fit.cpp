#include "restore/noise/filtered_fit.hpp"

#include "base/report.hpp"
#include "base/statistics.hpp"
#include "restore/least_squares.hpp"

namespace unshear {
namespace {

// Relative to the data: less noise than this is rounding.
template <class T>
constexpr double kClean = std::max(1e-6, 100.0 * std::numeric_limits<T>::epsilon());
// A filter that would leave this share of the noise's variance is not worth its bias.
constexpr double kHardlyLess = 0.97;
// A smaller wavefront has too few bins to tell signal from noise.
constexpr Index kLeastSide = 8;

}  // namespace

template <class T>
FilteredFit<T>::FilteredFit(const Settings& settings, const Route& route, Vector<Edges> edges,
                            ThreadPool& pool)
    : edges_(std::move(edges)),
      pool_(pool),
      frame_{0, 0, settings.cols, settings.rows},
      smoothness_(settings.smoothness),
      noise_(settings.noise),
      separate_rows_(settings.separate_rows),
      fit_(make_least_squares_solver<T>(settings, route, edges_, pool)) {
  if (edges_.size() == 1 && !separate_rows_) lines_.emplace(edges_[0], settings);
}

template <class T>
Report FilteredFit<T>::solve(std::span<const View<const T>> maps, View<T> out, Estimate estimate) {
  double lone_sigma = noise_.sigma;
  View<const T> mended;
  const bool adapts = filters() && !noise_.fixed;
  if (lines_ && !(noise_.sigma > 0) && (adapts || estimate == Estimate::whole))
    lone_sigma = lines_->measure_noise(maps[0]);
  if (lines_ && adapts) maps = {&(mended = lines_->lean_on_neighbours(maps[0], lone_sigma)), 1};
  Report report = fit_->solve(maps, out, estimate);
  const double held = lines_ ? lines_->choose_pistons(maps[0], adapts && lone_sigma > 0, out) : 1;
  report.error_rms = report.harmonic_error;
  if (separate_rows_ ||
      !(filters() || estimate == Estimate::whole || has_large_harmonic_error(report)))
    return report;

  prepare_meter(out);
  if (known_ == 0) return report;
  // A loop's first frame is all zeros, and must leave nothing to allocate.
  if (filters() && smoothness_.order != Smoothness::kAuto) prepare_filter(out, report.islands);
  const double unit = find_unit(maps, out);
  const NoiseLevel* noise = noise_.fixed && estimate != Estimate::whole
                                ? nullptr
                                : find_noise(maps, out, unit, lone_sigma);
  const bool noisy = noise && noise->sigma > kClean<T>;
  if (noise) {
    report.noise = noise->sigma / unit, report.has_outliers = noisy && noise->has_outliers;
    if (!std::isnan(noise->residual))
      report.residual_growth = noise->colour.back() / noise->colour[3];
    // Where it hardly matters, the noise passes about as it is.
    double variance = noise->variance;
    if (noisy) {
      prepare_transfer();
      variance = 0;
      for (int ring = 0; ring < Transfer::kRings; ++ring)
        variance += noise->density((*transfer_)[ring].frequency) * (*transfer_)[ring].inverse /
                    double(transfer_->shape().size());
    }
    report.noise_error = report.unfiltered_noise_error = std::sqrt(variance) / unit;
  }
  if (filters() && (noisy || noise_.fixed)) {
    prepare_filter(out, report.islands);
    if (filter_) filter(out, noise, unit, report);
  }
  report.noise_error *= std::sqrt(held);
  report.error_rms =
      noise ? std::hypot(report.harmonic_error, report.noise_error) : report.harmonic_error;
  return report;
}

template <class T>
void FilteredFit<T>::filter(View<T> fit, const NoiseLevel* noise, double unit, Report& report) {
  filter_->load(fit.crop(box_), unit);
  const double left =
      std::sqrt(noise_.fixed ? filter_->impose(*noise_.fixed, noise) : filter_->adapt(*noise)) /
      unit;
  if (!noise_.fixed && !(left < std::sqrt(kHardlyLess) * report.noise_error)) return;
  filter_->apply(fit.crop(box_), noise_.fixed ? nullptr : noise, box_);
  if (islands_) islands_->finish(fit);
  report.filter = noise_.fixed ? *noise_.fixed : filter_->fixed();
  if (!noise) return;
  report.noise_error = left, report.residual_rms = noise->residual / unit;
  // Where the wavefront has no power, the filter has also removed the lost harmonics' error.
  double longest = 0;
  for (const Edges& map : edges_) longest = std::max(longest, map.ends.shear().length());
  const double signal = std::sqrt(filter_->signal_at(1 / longest)) / unit;
  if (report.harmonic_error > 0)
    report.harmonic_error = 1 / std::hypot(1 / report.harmonic_error, 1 / signal);
}

template <class T>
const NoiseLevel* FilteredFit<T>::find_noise(std::span<const View<const T>> maps, View<const T> fit,
                                             double unit, double lone_sigma) {
  const NoiseLevel* found = nullptr;
  if (noise_.sigma > 0 || (lines_ && lone_sigma >= 0)) {
    const bool outliers = smoothness_.order == Smoothness::kAuto && meter_->can_measure() &&
                          meter_->measure(maps, fit, unit).has_outliers;
    found = &meter_->assume(std::pow(lone_sigma * unit, 2),
                            lines_ && filters() ? OneDirection<T>::kLeastWeight : 0, outliers);
  } else if (meter_->can_measure()) {
    found = &meter_->measure(maps, fit, unit);
  }
  return found && found->variance < 1e20 ? found : nullptr;
}

// From a sample of the data, or from all if that finds only zeros.
template <class T>
double FilteredFit<T>::find_unit(std::span<const View<const T>> maps, View<const T> fit) const {
  double peak = 0;
  for (const Index count : {Index{256}, frame_.size()}) {
    each_sample(fit.rows, fit.cols, count,
                [&](Index x, Index y) { peak = std::max<double>(peak, std::abs(fit[y][x])); });
    each_sample(maps[0].rows, maps[0].cols, count / 4, [&](Index x, Index y) {
      if (edges_[0].valid(x, y)) peak = std::max<double>(peak, std::abs(maps[0][y][x]));
    });
    if (peak > 0) break;
  }
  constexpr double kMost = std::numeric_limits<T>::max() / 4;
  return std::clamp(unit_factor(peak), 1 / kMost * 16, kMost / 16);
}

template <class T>
void FilteredFit<T>::prepare_meter(View<const T> fit) {
  if (meter_) return;
  const auto is_known = [](T value) { return !std::isnan(value); };
  for (Index y = 0; y < fit.rows; ++y) {
    const T *row = fit[y], *first = std::find_if(row, row + fit.cols, is_known),
            *last = row + fit.cols;
    if (first == last) continue;
    while (!is_known(last[-1])) --last;
    const Box line{first - row, y, last - first, 1};
    box_ = known_ ? box_.bounding(line) : line;
    known_ += all_finite(first, line.cols) ? line.cols : std::count_if(first, last, is_known);
  }
  meter_.emplace(edges_, frame_, known_, pool_);
}

template <class T>
void FilteredFit<T>::prepare_transfer() {
  if (!transfer_) transfer_.emplace(edges_, meter_->relative_weights(), box_);
}

template <class T>
void FilteredFit<T>::prepare_filter(View<const T> fit, Index islands) {
  prepare_transfer();
  if (filter_ || std::min(box_.rows, box_.cols) < kLeastSide) return;
  filter_.emplace(fit.crop(box_), known_, *transfer_, pool_);
  if (islands == 1) return;
  islands_.emplace(Vector<Samples>(edges_.begin(), edges_.end()), frame_);
  islands_->restrict_to([&](Index x, Index y) { return !std::isnan(fit[y][x]); });
}

template class FilteredFit<float>;
template class FilteredFit<double>;

}  // namespace unshear
