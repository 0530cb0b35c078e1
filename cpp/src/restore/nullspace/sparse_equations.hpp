// The equations for the offsets of any parts, solved through their normal equations.
//
// A slight ridge leaves an offset as it was where the equations say too little about it. The
// caller sets it beforehand, by differences of a lower order.
#pragma once

#include "base/memory_counter.hpp"
#include "linalg/cholesky.hpp"
#include "restore/nullspace/equations.hpp"

namespace unshear {

class SparseEquations final : public Equations {
 public:
  SparseEquations(const Graph& graph, int order);

  double cost() const override { return plain_.cost(); }
  void solve(std::span<const Total> totals, bool reweighted, std::span<double> offsets) override;

 private:
  using Node = linalg::Node;

  void group(const Graph& graph, int axis);
  linalg::Cholesky factorise(std::span<const Total> totals) const;

  int order_;
  // For each equation, the part under each of its order + 1 taps.
  Vector<Node> parts_;
  linalg::Cholesky plain_;
  Vector<double> change_, step_, work_;
};

}  // namespace unshear
