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
    double offset = 0;
  };
  // `growing` lasts only for the search of one patch.
  enum Verdict : std::uint8_t { open, in_patch, no_patch, growing };
  struct Map {
    Image<T> values, residuals;
    Image<Verdict> verdicts;
    // The residual's usual size in each block, at a weight of 1.
    Image<double> scales;
  };
  // How far a sample stands out from its surroundings, and how much those vary.
  struct Standing {
    double excess, spread;
  };

  // In turn: samples that stand out from their surroundings and have the largest residual nearby;
  // the others that stand out; those that only the residual shows; and those that close no loop.
  enum class Search { plain, wild, mild, unchecked };

  void find_residuals(Solver<T>& solver);
  void find_scales();
  // Both return whether they changed anything that matters.
  bool refine();
  bool find_patches(Search search);
  void judge_wild(size_t m, Place at);
  void judge_mild(size_t m, Place at);
  void add(Patch patch, double offset);
  // Over the means of opposite neighbours, which are blind to a slope; and over the neighbour that
  // is furthest below it, or above it if `sign` is negative.
  Standing standing_alone(size_t m, Place at) const;
  Standing standing_at_edge(size_t m, Place at, double sign) const;
  double value_at(size_t m, Index x, Index y) const;
  // Calls visit(map, place) for the samples that share an end with this one.
  template <class Visit>
  void each_rival(size_t m, Place at, Visit visit) const;
  double largest_rival(size_t m, Place at) const;
  bool rings(size_t m, Place at, double offset) const;
  void judge_unchecked(size_t m, Place at);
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
