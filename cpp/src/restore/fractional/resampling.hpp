// One or two maps with any shears: resample them to a grid on which the shears are whole, solve
// there, and resample the wavefront back.
#pragma once

#include "base/memory_counter.hpp"
#include "model/coverage.hpp"
#include "resample/resampler.hpp"
#include "restore/fractional/grid.hpp"
#include "restore/route.hpp"

namespace unshear {

template <class T>
class ResamplingSolver final : public Solver<T> {
 public:
  ResamplingSolver(const Settings& settings, Vector<Samples> maps, ThreadPool& pool);

  std::string route() const override { return "resampled grid, then " + solver_->route(); }
  void set_smoothness(Smoothness smoothness) override { solver_->set_smoothness(smoothness); }
  void set_noise(const Noise& noise) override { solver_->set_noise(on_grid(noise)); }
  bool allocates() const override { return solver_->allocates(); }
  Report solve(std::span<const View<const T>> maps, View<T> out, Estimate estimate) override;

 private:
  struct Map {
    Extension<T> given;
    std::unique_ptr<Resampler<T>> resampler;
    Image<T> on_grid;
  };

  // Which pixels of the grid are restored depends on the method, so this waits for its first
  // result.
  void plan_return();
  // How many samples of a map add up to one on the grid.
  double repeats() const;
  Noise on_grid(Noise noise) const;

  ThreadPool& pool_;
  Box frame_;
  Vector<Samples> given_;
  Grid grid_;
  Vector<Map> maps_;
  Vector<View<const T>> views_;
  std::unique_ptr<Solver<T>> solver_;
  Extension<T> wavefront_;
  Coverage coverage_;
  std::unique_ptr<Resampler<T>> return_;
};

}  // namespace unshear
