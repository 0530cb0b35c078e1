// One or two maps with any shears: resample them to a grid on which the shears are whole, solve
// there, and resample the wavefront back.
#pragma once

#include <optional>

#include "base/memory_counter.hpp"
#include "resample/resampler.hpp"
#include "restore/fractional/coverage.hpp"
#include "restore/fractional/grid.hpp"
#include "restore/fractional/line_pistons.hpp"
#include "restore/route.hpp"

namespace unshear {

template <class T>
class ResamplingSolver final : public Solver<T> {
 public:
  ResamplingSolver(const Settings& settings, Vector<Samples> maps, ThreadPool& pool);

  std::string route() const override { return "resampled grid, then " + solver_->route(); }
  void set_smoothness(Smoothness smoothness) override { solver_->set_smoothness(smoothness); }
  bool allocates() const override { return solver_->allocates(); }
  Report solve(std::span<const View<const T>> maps, View<T> out, bool estimate) override;

 private:
  struct Map {
    Extension<T> given;
    std::unique_ptr<Resampler<T>> resampler;
    Image<T> on_grid;
  };

  // Which pixels of the grid are restored depends on the method, so this waits for its first
  // result.
  void plan_return();

  ThreadPool& pool_;
  Box frame_;
  Vector<Samples> given_;
  Grid grid_;
  Vector<Map> maps_;
  Vector<View<const T>> views_;
  std::unique_ptr<Solver<T>> solver_;
  Extension<T> wavefront_;
  Image<std::uint8_t> flat_;
  bool one_direction_;
  std::optional<LinePistons> line_pistons_;
  Coverage coverage_;
  std::unique_ptr<Resampler<T>> return_;
};

}  // namespace unshear
