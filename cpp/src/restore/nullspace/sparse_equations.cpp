#include "restore/nullspace/sparse_equations.hpp"

#include <unordered_map>

namespace unshear {
namespace {

using linalg::kNoNode;
using linalg::Node;

// Relative to the diagonal: just enough to keep the factorisation clear of rounding.
constexpr double kRidge = 1e-13;

// Numbers the sequences of parts, each as a shorter sequence and one more part.
class Sequences {
 public:
  Node extend(Node sequence, Node part) {
    // Nearly every sequence goes on in only one way.
    if (links_[sequence].next_part != part) {
      const auto [found, fresh] =
          numbers_.try_emplace(Index{sequence} << 32 | part, Node(links_.size()));
      if (fresh) links_.push_back({sequence, part});
      links_[sequence].next_part = part;
      links_[sequence].next = found->second;
    }
    return links_[sequence].next;
  }

  // The first `parts` numbers stand for single parts.
  explicit Sequences(Index parts) {
    for (Node part = 0; part < parts; ++part) links_.push_back({kNoNode, part});
  }

  Index size() const { return std::ssize(links_); }
  void spell(Node sequence, std::span<Node> parts) const {
    for (Index t = std::ssize(parts) - 1; t >= 0; --t, sequence = links_[sequence].before) {
      parts[t] = links_[sequence].part;
    }
  }

 private:
  struct Link {
    Node before, part, next_part = kNoNode, next = kNoNode;
  };
  Vector<Link> links_;
  std::unordered_map<Index, Node> numbers_;
};

}  // namespace

SparseEquations::SparseEquations(const Graph& graph, int order)
    : order_(order), change_(graph.parts), step_(graph.parts), work_(graph.parts) {
  for (int axis = 0; axis < 2; ++axis) group(graph, axis);
}

void SparseEquations::group(const Graph& graph, int axis) {
  const Index dx = axis == 0, dy = axis == 1, before = order_ / 2;
  Image<Node>& table = grouping_.tables[axis] = Image<Node>(graph.domain.rows, graph.domain.cols);
  fill(table, kNoNode);
  Sequences sequences(graph.parts);
  Vector<Node> equations, row(table.cols);
  const Index count = table.cols - order_ * dx;
  for (Index y = 0; y + order_ * dy < table.rows; ++y) {
    for (Index x = 0; x < count; ++x) row[x] = graph.part(x, y);
    for (int t = 1; t <= order_; ++t) {
      for (Index x = 0; x < count; ++x) {
        const Node part = graph.part(x + t * dx, y + t * dy);
        row[x] = row[x] == kNoNode || part == kNoNode ? kNoNode : sequences.extend(row[x], part);
      }
    }
    equations.resize(sequences.size(), kNoNode);
    for (Index x = 0; x < count; ++x) {
      if (row[x] == kNoNode) continue;
      if (equations[row[x]] == kNoNode) {
        equations[row[x]] = Node(grouping_.count++);
        parts_.resize(grouping_.count * (order_ + 1));
        sequences.spell(row[x], std::span(parts_).last(order_ + 1));
      }
      table[y + before * dy][x + before * dx] = equations[row[x]];
    }
  }
}

linalg::Cholesky SparseEquations::factorise(std::span<const Total> totals) const {
  const auto taps = difference_taps(order_);
  Vector<linalg::Entry> entries;
  Vector<double> diagonal(change_.size());
  for (size_t e = 0; e < totals.size(); ++e) {
    const Node* parts = &parts_[e * (order_ + 1)];
    for (int a = 0; a <= order_; ++a) {
      diagonal[parts[a]] += totals[e].weight * taps[a] * taps[a] * (1 + kRidge);
      for (int b = 0; b < a; ++b) {
        const double copies = parts[a] == parts[b] ? 2 : 1;
        entries.push_back({parts[a], parts[b], copies * totals[e].weight * taps[a] * taps[b]});
      }
    }
  }
  for (Node part = 0; part < std::ssize(diagonal); ++part)
    entries.push_back({part, part, diagonal[part]});
  return {std::ssize(diagonal), entries};
}

void SparseEquations::solve(std::span<const Total> totals, bool reweighted,
                            std::span<double> offsets) {
  linalg::Cholesky fresh;
  if (reweighted || plain_.size() == 0) (reweighted ? fresh : plain_) = factorise(totals);
  const auto taps = difference_taps(order_);
  std::ranges::fill(change_, 0.0);
  // The second round takes out the rounding of the first.
  for (int round = 0; round < 2; ++round) {
    std::ranges::fill(step_, 0.0);
    for (size_t e = 0; e < totals.size(); ++e) {
      const Node* parts = &parts_[e * (order_ + 1)];
      double difference = 0;
      for (int t = 0; t <= order_; ++t) difference += taps[t] * change_[parts[t]];
      const double residual = totals[e].sum + totals[e].weight * difference;
      for (int t = 0; t <= order_; ++t) step_[parts[t]] -= taps[t] * residual;
    }
    (reweighted ? fresh : plain_).solve(step_.data(), work_.data());
    for (size_t part = 0; part < step_.size(); ++part) change_[part] += step_[part];
  }
  for (size_t part = 0; part < change_.size(); ++part) offsets[part] += change_[part];
}

}  // namespace unshear
