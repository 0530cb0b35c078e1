// Least squares with whole shears, and what follows it: the noise is measured and filtered, and the
// whole error is estimated.
#pragma once

#include "model/coverage.hpp"
#include "restore/lines/one_direction.hpp"
#include "restore/noise/wiener_filter.hpp"
#include "restore/route.hpp"

namespace unshear {

template <class T>
class FilteredFit final : public Solver<T> {
 public:
  FilteredFit(const Settings& settings, const Route& route, Vector<Edges> edges, ThreadPool& pool);

  std::string route() const override { return fit_->route(); }
  void set_smoothness(Smoothness smoothness) override {
    fit_->set_smoothness(smoothness_ = smoothness);
  }
  void set_noise(const Noise& noise) override { noise_ = noise; }
  bool allocates() const override { return fit_->allocates() || (lines_ && lines_->allocates()); }
  Report solve(std::span<const View<const T>> maps, View<T> out, Estimate estimate) override;

 private:
  bool filters() const { return noise_.filters(smoothness_); }
  double find_unit(std::span<const View<const T>> maps, View<const T> fit) const;
  void prepare_meter(View<const T> fit);
  void prepare_transfer();
  void prepare_filter(View<const T> fit, Index islands);
  // Null if it is unknown.
  const NoiseLevel* find_noise(std::span<const View<const T>> maps, View<const T> fit, double unit,
                               double lone_sigma);
  void filter(View<T> fit, const NoiseLevel* noise, double unit, Report& report);

  Vector<Edges> edges_;
  ThreadPool& pool_;
  Box frame_;
  Smoothness smoothness_;
  Noise noise_;
  bool separate_rows_;
  std::unique_ptr<Solver<T>> fit_;
  std::optional<OneDirection<T>> lines_;
  // The pixels that are restored, and the box around them. These and the rest wait for a result.
  Index known_ = 0;
  Box box_;
  std::optional<NoiseMeter<T>> meter_;
  std::optional<Transfer> transfer_;
  std::optional<WienerFilter<T>> filter_;
  std::optional<Coverage> islands_;
};

}  // namespace unshear
