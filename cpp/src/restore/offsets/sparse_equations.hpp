// The equations for the offsets of any parts, solved through their normal equations.
//
// A slight ridge leaves an offset as it was where the equations say too little about it. The
// caller sets it beforehand, by differences of a lower order.
#pragma once

#include "restore/offsets/equations.hpp"
#include "sparse/cholesky.hpp"
#include "support/ledger.hpp"

namespace unshear {

class SparseEquations final : public Equations {
 public:
  SparseEquations(const Graph& graph, int order);

  double cost() const override { return plain_.cost(); }
  void solve(std::span<const Total> totals, bool reweighted, std::span<double> offsets) override;

 private:
  using Node = sparse::Node;

  void group(const Graph& graph, int axis);
  sparse::Cholesky factorise(std::span<const Total> totals) const;

  int order_;
  // For each equation, the part under each of its order + 1 taps.
  Vector<Node> parts_;
  sparse::Cholesky plain_;
  Vector<double> change_, step_, work_;
};

}  // namespace unshear
