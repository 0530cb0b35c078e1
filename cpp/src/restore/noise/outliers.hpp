// Finds wild samples, alone or in patches, by the loops that they leave open. Each is moved by
// whatever closes those again, so that it no longer counts and the solver's preparation still
// serves.
#pragma once

#include <optional>

#include "model/forward.hpp"
#include "restore/solver.hpp"

namespace unshear {

template <class T>
class Outliers {
 public:
  // The maps are cropped to the boxes of their samples. `solver` must give their exact fit.
  Outliers(std::span<const Samples> samples, std::span<const View<const T>> maps, const Box& frame,
           Solver<T>& solver, ThreadPool& pool);

  Index count() const;
  std::span<const View<const T>> mended() const { return views_; }
  // Sets ones in a frame of flags.
  void mark(size_t m, View<std::uint8_t> out) const;

 private:
  struct Place {
    Index x, y;
  };
  // Neighbouring samples of one map that are all off by `offset`.
  struct Patch {
    size_t map;
    Vector<Place> places;
    double offset;
  };
  struct Map {
    Image<T> values, residuals;
    // 1 in a patch, and 2 in what proved to be none.
    Image<std::uint8_t> judged;
    // The residual's usual size in each block, at a weight of 1.
    Image<double> scales;
  };
  // A sample less the median of its surroundings, and their median deviation.
  struct Standing {
    double excess, spread;
  };

  void find_residuals(Solver<T>& solver);
  void find_scales();
  // Both return whether they changed anything that matters.
  bool refine();
  bool find_patches(bool unchecked);
  void judge(size_t m, Place at);
  Standing standing_of(size_t m, Place at) const;
  double largest_rival(size_t m, Place at) const;
  Vector<Place> grow(size_t m, Place seed, double offset);
  double mean_residual(size_t m, std::span<const Place> places) const;
  double size_at(size_t m, Place at) const;
  double limit_at(size_t m, Place at) const;
  void move(Patch& patch, double by);

  std::span<const Samples> samples_;
  std::span<const View<const T>> given_;
  ThreadPool& pool_;
  Image<T> fit_, fitted_;
  std::optional<Forward<T>> forward_;
  Vector<Map> maps_;
  Vector<View<const T>> views_;
  Vector<Patch> patches_;
  bool whole_;
  // The usual residual of all, and the least that is not rounding.
  double scale_ = 0, floor_ = 0;
};

}  // namespace unshear
