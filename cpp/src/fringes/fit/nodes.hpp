// The coarse grid of a fringe fit. Each node stands for a square of cells, and keeps their sums
// against the fringes' model, from which every local fit and misfit follows.
#pragma once

#include "fringes/fit/node_sums.hpp"
#include "fringes/fit/plane.hpp"
#include "fringes/fit/pyramid.hpp"

namespace unshear::fit {

// I = level + amplitude h + quadrature g, near each node.
struct LocalFit {
  explicit LocalFit(const Box& grid)
      : level(grid), amplitude(grid), quadrature(grid), explained(grid), scale(grid) {
    std::fill_n(scale.data(), scale.size(), 1.0F);
  }

  Plane level, amplitude, quadrature;
  // The share of the variance that the fringes take.
  Plane explained;
  // Within a window, the level and the amplitude change in proportion to this.
  Plane scale;
};

class Nodes {
 public:
  // `side` cells of a level's box make the side of a node. The fringes' period is in pixels.
  Nodes(const Pyramid& pyramid, int level, const Box& box, Index side, double period);

  // Sums the cells against fringes with this phase in radians.
  void load(const Plane& phase);
  // Adds the fit of the residual, in a window, to `fit`. Only with `quadrature` are its last two
  // planes written.
  void refine(const Plane& weights, const Blur& window, bool quadrature, const LocalFit& fit);
  // Makes sums() those of the residual.
  void take_residual(const LocalFit& fit);
  const Plane& sums(Sum which) const { return weighted_[which]; }
  const Plane& own_sums(Sum which) const { return sums_[which]; }
  // Fits the harmonics of the fringes' profile. They count from the next `load`.
  void fit_harmonics(const Plane& phase, const LocalFit& fit, const Plane& weights);

  Index cells_per_node() const { return side_ * side_; }

  // One cell of a node, and its place from the node's centre, in nodes.
  float cell(Index which, Index x, Index y) const { return cells_[which](x, y); }
  Point offset(Index cell) const;

  const Box grid;
  const Affine to_frame;
  float harmonics[kHarmonics] = {};
  // How many of them the cells resolve. The others could pass for a change of the phase.
  const int resolved;

 private:
  void weigh_residual(const LocalFit& fit, const Plane& scale, const Plane& weights);

  NodeKernels kernels_ = simd::kernels<NodeKernels>();
  Index side_;
  // One plane for each place in a node.
  Vector<Plane> cells_;
  Plane ones_, slopes_[2], sums_[kSums], weighted_[kSums];
  float *sum_data_[kSums], *weighted_data_[kSums];
};

}  // namespace unshear::fit
