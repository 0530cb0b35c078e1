// Least squares for two maps along the axes with gaps but no weights, by way of the full rectangle
// around them. The rectangle's solution is right but for what flows through the missing edges, so
// conjugate gradients look for the sources at the rims of the gaps that make up for it.
//
// A compact pupil takes some twenty rounds, whatever its size. Long slits take far more, and are
// left to GraphFit.
#pragma once

#include <optional>

#include "restore/least_squares/cosine_solver.hpp"
#include "restore/least_squares/graph_fit.hpp"

namespace unshear {

template <class T>
class EmbeddedFit final : public DataFit<T> {
 public:
  // Whether it takes the graph, and should be faster than GraphFit.
  static bool suits(const Graph& graph, bool reused);

  EmbeddedFit(const Graph& graph, bool reused, Workers& workers);

  void solve(std::span<const View<const T>> maps, RowSink<T>& sink) override;

 private:
  // A reached pixel that lacks an edge: its places in the slab, and those of the results at the
  // other ends. An edge that is not missing leads back to the pixel.
  struct RimPixel {
    sparse::Node part;
    Index source, result, beyond[4];
  };
  using Rim = Vector<RimPixel>;
  struct Scratch {
    CosineSolver<double>::Room room;
    Image<double> rows, vectors;
  };

  Rim find_rim(Index residue) const;
  bool converges_on_noise();
  void fall_back();
  // False if a slab needs more than `rounds`. Without a sink, it only finds that out.
  bool solve_slabs(std::span<const View<const T>> maps, RowSink<T>* sink, int rounds);
  double load(std::span<const View<const T>> maps, Index residue, const Scratch& scratch) const;
  bool find_sources(const Rim& rim, double scale, int rounds, const Scratch& scratch) const;
  void deliver(Index residue, RowSink<T>& sink, int worker) const;

  const Graph& graph_;
  bool reused_;
  Workers& workers_;
  int x_map_;
  // On the canvas. It may reach below it, to a height that transforms quickly.
  Box box_;
  CosineSolver<double> solver_;
  Vector<Rim> rims_;
  Vector<Scratch> scratch_;
  std::optional<GraphFit<T>> fallback_;
};

}  // namespace unshear
