// Groups of nodes whose numbers of turns are fixed relative to each other, by union-find.
#pragma once

#include <cstdint>

#include "base/memory_counter.hpp"
#include "unshear/view.hpp"

namespace unshear {

class WrapGroups {
 public:
  struct Link {
    // The parent, or minus the size of the group at its root; and the turns above the parent.
    std::int32_t parent = -1, turns = 0;
  };

  void reserve(Index nodes) { links_.reserve(nodes); }
  void clear() { links_.clear(); }
  std::int32_t add() {
    links_.emplace_back();
    return std::int32_t(links_.size() - 1);
  }

  // The root, and the turns above it.
  Link find(std::int32_t node) {
    std::int32_t turns = 0;
    while (links_[node].parent >= 0) {
      Link& link = links_[node];
      if (const Link& next = links_[link.parent]; next.parent >= 0)
        link = {next.parent, link.turns + next.turns};
      turns += link.turns;
      node = link.parent;
    }
    return {node, turns};
  }

  // Puts b `turns` above a, unless they are in one group already. Returns whether that now holds.
  bool join(std::int32_t a, std::int32_t b, std::int32_t turns) {
    Link low = find(a), high = find(b);
    std::int32_t gap = low.turns + turns - high.turns;
    if (low.parent == high.parent) return gap == 0;
    if (links_[low.parent].parent > links_[high.parent].parent) {
      std::swap(low, high);
      gap = -gap;
    }
    links_[low.parent].parent += links_[high.parent].parent;
    links_[high.parent] = {low.parent, gap};
    return true;
  }

 private:
  Vector<Link> links_;
};

}  // namespace unshear
