#include "restore/poisson/sublattice_cholesky.hpp"

#include <cmath>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "restore/poisson/sublattices.hpp"

namespace unshear {

using linalg::Node;

double SublatticeCholesky::size(std::span<const Edges> maps, const Box& domain) {
  if (maps.size() != 2 || determinant(maps) == 0) return INFINITY;
  const Edges& map = maps[0];
  const Index samples = map.box.size() - std::ranges::count(map.mask, 0);
  // Shears at a narrow angle leave most of the box of steps empty, but it still has to be walked.
  const double steps = double(steps_over_domain(maps, domain, {0, 0, 1, 1}).size());
  return std::max(double(samples) / double(std::abs(determinant(maps))), steps / 4);
}

template <class Visit, class End>
void SublatticeCholesky::walk(const Group& group, Visit visit, End end_of_cell) const {
  const Edges &a = graph_.maps[0], &b = graph_.maps[1];
  for (Index j = group.steps.y; j < group.steps.y + group.steps.rows; ++j) {
    for (Index i = group.steps.x; i < group.steps.x + group.steps.cols; ++i) {
      for (Index lane = 0; lane < std::ssize(group.origins); ++lane) {
        const Index x = group.origins[lane].x + i * a.dx + j * b.dx;
        const Index y = group.origins[lane].y + i * a.dy + j * b.dy;
        if (graph_.domain.contains(x, y) && graph_.part(x, y) != linalg::kNoNode) visit(lane, x, y);
      }
      end_of_cell();
    }
  }
}

SublatticeCholesky::SublatticeCholesky(const Graph& graph, View<Node> nodes, ThreadPool& pool)
    : graph_(graph), pool_(pool) {
  const Index count = origins_of(graph.maps).size(), width = origins_of(graph.maps).cols;
  level_ = count <= simd::lanes<double>(simd::active_level()) / 2 ? simd::kNarrowest
                                                                  : simd::active_level();
  lanes_ = simd::lanes<double>(level_);
  Index largest = 0;
  for (Index first = 0; first < count; first += lanes_) {
    Group& group = groups_.emplace_back();
    for (Index n = first; n < std::min(first + lanes_, count); ++n)
      group.origins.push_back({n % width, n / width});
    const Pixel front = group.origins.front(), back = group.origins.back();
    group.steps =
        steps_over_domain(graph.maps, graph.domain,
                          front.y == back.y ? Box{front.x, front.y, back.x - front.x + 1, 1}
                                            : Box{0, front.y, width, back.y - front.y + 1});
    group.first = unknowns_;
    bool used = false;
    walk(
        group,
        [&](Index lane, Index x, Index y) {
          nodes[y][x] = Node(group.first + group.size * lanes_ + lane);
          used = true;
        },
        [&] { group.size += std::exchange(used, false); });
    unknowns_ += group.size * lanes_;
    largest = std::max(largest, group.size * lanes_);
  }
  work_ = Image<double>(pool.count(), largest);
  pool.run(std::ssize(groups_), [&](Index group, int) { factorise(groups_[group], nodes); });
}

void SublatticeCholesky::factorise(Group& group, View<const Node> nodes) const {
  const auto cell = [&](Index x, Index y) {
    return Node(nodes[y][x] - group.first) / Node(lanes_);
  };
  Vector<Vector<linalg::Entry>> entries(lanes_);
  // Each part has a free constant, and is held at its best connected pixel.
  std::unordered_map<Node, std::pair<Index, linalg::Entry>> anchors;
  walk(
      group,
      [&](Index lane, Index x, Index y) {
        const Node here = cell(x, y);
        double degree = 0;
        for (const Edges& map : graph_.maps) {
          const double weight = graph_.weight(map, x, y);
          degree += weight + graph_.weight(map, x - map.dx, y - map.dy);
          if (weight > 0) entries[lane].push_back({here, cell(x + map.dx, y + map.dy), -weight});
        }
        entries[lane].push_back({here, here, degree});
        auto& anchor = anchors[graph_.part(x, y)];
        if (degree > anchor.second.value) anchor = {lane, entries[lane].back()};
      },
      [] {});
  for (const auto& [part, anchor] : anchors) entries[anchor.first].push_back(anchor.second);
  group.factors = linalg::Cholesky(group.size, entries, level_);
}

void SublatticeCholesky::solve(double* x) {
  pool_.run(std::ssize(groups_), [&](Index index, int worker) {
    groups_[index].factors.solve(x + groups_[index].first, work_[worker]);
  });
}

}  // namespace unshear
