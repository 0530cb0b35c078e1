// The connected parts of a graph, by union-find.
#pragma once

#include <algorithm>
#include <numeric>

#include "base/memory_counter.hpp"
#include "linalg/substitution.hpp"

namespace unshear::linalg {

class UnionFind {
 public:
  explicit UnionFind(Index nodes) : parent_(nodes) { std::iota(parent_.begin(), parent_.end(), 0); }

  Node add() { return parent_.emplace_back(Node(parent_.size())); }

  // The lowest node of a part stands for it.
  Node root(Node node) {
    while (parent_[node] != node) node = parent_[node] = parent_[parent_[node]];
    return node;
  }

  void join(Node a, Node b) {
    a = root(a);
    b = root(b);
    parent_[std::max(a, b)] = std::min(a, b);
  }

  // The part of each node. Parts are numbered from 0, in the order of their lowest nodes.
  Vector<Node> numbered() const {
    Vector<Node> parts(parent_.size());
    Node count = 0;
    for (Node node = 0; node < std::ssize(parts); ++node) {
      parts[node] = parent_[node] == node ? count++ : parts[parent_[node]];
    }
    return parts;
  }

 private:
  Vector<Node> parent_;
};

}  // namespace unshear::linalg
