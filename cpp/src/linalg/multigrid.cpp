#include "linalg/multigrid.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

#include "linalg/union_find.hpp"
#include "restore/tuning.hpp"

namespace unshear::linalg {
namespace {

constexpr int kMostIterations = 500;
// An edge is strong for a node when it has this much of the weight of the node's strongest.
constexpr double kStrong = 0.25;

double dot(const double* a, const double* b, Index count) {
  double sums[4] = {};
  Index i = 0;
  for (; i + 4 <= count; i += 4) {
    for (Index j = 0; j < 4; ++j) sums[j] += a[i + j] * b[i + j];
  }
  for (; i < count; ++i) sums[0] += a[i] * b[i];
  return sums[0] + sums[1] + sums[2] + sums[3];
}

// Pairs each node with its strongest free neighbour. A node without one joins its strongest
// neighbour's aggregate, and a node without edges needs none. Returns the number of aggregates.
Node pair_up(const Adjacency& graph, Vector<Node>& parents) {
  parents.assign(graph.size(), kNoNode);
  Node count = 0;
  for (Index i = 0; i < graph.size(); ++i) {
    if (parents[i] != kNoNode) continue;
    Node strongest = kNoNode, free = kNoNode;
    double strongest_weight = 0, free_weight = 0;
    for (Index e = graph.starts[i]; e < graph.starts[i + 1]; ++e) {
      const Node j = graph.neighbours[e];
      const double weight = graph.weights[e];
      if (weight > strongest_weight) strongest = j, strongest_weight = weight;
      if (weight > free_weight && parents[j] == kNoNode) free = j, free_weight = weight;
    }
    if (strongest == kNoNode) continue;
    if (free_weight >= kStrong * strongest_weight) {
      parents[i] = parents[free] = count++;
    } else {
      parents[i] = parents[strongest];
    }
  }
  return count;
}

Adjacency contract(const Adjacency& graph, const Vector<Node>& parents, Node count) {
  Vector<Node> heads(count, kNoNode), next(graph.size());
  for (Node i = 0; i < graph.size(); ++i) {
    if (parents[i] != kNoNode) next[i] = std::exchange(heads[parents[i]], i);
  }
  Adjacency coarse;

  coarse.neighbours.reserve(graph.neighbours.size());
  coarse.weights.reserve(graph.neighbours.size());
  Vector<Index> places(count, -1);
  for (Node parent = 0; parent < count; ++parent) {
    for (Node i = heads[parent]; i != kNoNode; i = next[i]) {
      for (Index e = graph.starts[i]; e < graph.starts[i + 1]; ++e) {
        const Node other = parents[graph.neighbours[e]];
        if (other == parent) continue;
        if (places[other] < Index{coarse.starts.back()}) {
          places[other] = std::ssize(coarse.neighbours);
          coarse.neighbours.push_back(other);
          coarse.weights.push_back(0);
        }
        coarse.weights[places[other]] += graph.weights[e];
      }
    }
    coarse.starts.push_back(std::ssize(coarse.neighbours));
  }
  return coarse;
}

Vector<Node> find_parts(const Adjacency& graph) {
  UnionFind sets(graph.size());
  for (Node i = 0; i < graph.size(); ++i) {
    for (Index e = graph.starts[i]; e < graph.starts[i + 1]; ++e) {
      if (graph.neighbours[e] < i) sets.join(i, graph.neighbours[e]);
    }
  }
  return sets.numbered();
}

// Each part is held at its best connected node.
Cholesky factorise(const Adjacency& graph) {
  const Vector<Node> parts = find_parts(graph);
  Vector<Entry> entries, anchors(graph.size(), {0, 0, 0.0});
  for (Node i = 0; i < graph.size(); ++i) {
    double degree = 0;
    for (Index e = graph.starts[i]; e < graph.starts[i + 1]; ++e) {
      degree += graph.weights[e];
      if (graph.neighbours[e] < i) entries.push_back({i, graph.neighbours[e], -graph.weights[e]});
    }
    entries.push_back({i, i, degree});
    if (degree > anchors[parts[i]].value) anchors[parts[i]] = {i, i, degree};
  }
  entries.insert(entries.end(), anchors.begin(), anchors.end());
  return {graph.size(), entries};
}

}  // namespace

Multigrid::Level::Level(Adjacency adjacency) : graph(std::move(adjacency)) {
  for (Index i = 0; i < graph.size(); ++i) {
    std::uint32_t split = graph.starts[i];
    double degree = 0;
    for (Index e = graph.starts[i]; e < graph.starts[i + 1]; ++e) {
      degree += graph.weights[e];
      if (graph.neighbours[e] > i) continue;
      std::swap(graph.neighbours[e], graph.neighbours[split]);
      std::swap(graph.weights[e], graph.weights[split++]);
    }
    splits.push_back(split);
    inverse_degrees.push_back(degree > 0 ? 1 / degree : 0);
  }
  for (auto* vector : {&rhs, &first, &first_product, &second, &second_product}) {
    *vector = Buffer<double>(graph.size());
  }
}

Multigrid::Multigrid(Adjacency graph, Index direct_size) : parts_(find_parts(graph)) {
  part_sizes_.resize(std::ranges::max(parts_) + 1);
  part_sums_.resize(part_sizes_.size());
  for (const Node part : parts_) part_sizes_[part] += 1;

  for (Index limit = direct_size; graph.size() > limit; limit = tuning::kMultigridCoarsest) {
    Vector<Node> parents, grandparents;
    const Adjacency pairs = contract(graph, parents, pair_up(graph, parents));
    Adjacency coarse = contract(pairs, grandparents, pair_up(pairs, grandparents));
    for (Node& parent : parents) parent = parent == kNoNode ? kNoNode : grandparents[parent];
    levels_.emplace_back(std::exchange(graph, std::move(coarse))).parents = std::move(parents);
  }
  coarsest_ = factorise(graph);
  levels_.emplace_back(std::move(graph));
}

// A Gauss-Seidel sweep forward, the coarse correction, and a sweep back. The residual after the
// first and the product after the last each need only one triangle of L.
void Multigrid::cycle(size_t depth, double* z, double* product) {
  const Level &level = levels_[depth], &coarse = levels_[depth + 1];
  const Index size = level.graph.size();
  const std::uint32_t *starts = level.graph.starts.data(), *splits = level.splits.data();
  const Node *neighbours = level.graph.neighbours.data(), *parents = level.parents.data();
  const float* weights = level.graph.weights.data();
  const double *rhs = level.rhs.data(), *inverse_degrees = level.inverse_degrees.data();
  double* residual = product;
  const auto pull = [=](Index begin, Index end, const double* values) {
    double sum = 0;
    for (Index e = begin; e < end; ++e) sum += weights[e] * values[neighbours[e]];
    return sum;
  };

  for (Index i = 0; i < size; ++i) {
    const Index begin = starts[i], end = splits[i];
    const double value = z[i] = (rhs[i] + pull(begin, end, z)) * inverse_degrees[i];
    residual[i] = 0;
    for (Index e = begin; e < end; ++e) residual[neighbours[e]] += weights[e] * value;
  }
  std::fill_n(coarse.rhs.data(), coarse.graph.size(), 0.0);
  for (Index i = 0; i < size; ++i) {
    if (parents[i] != kNoNode) coarse.rhs[parents[i]] += residual[i];
  }
  solve_coarse(depth + 1);
  for (Index i = 0; i < size; ++i) {
    if (parents[i] != kNoNode) z[i] += coarse.first[parents[i]];
  }
  for (Index i = size - 1; i >= 0; --i) {
    const Index begin = starts[i], end = starts[i + 1];
    const double value = (rhs[i] + pull(begin, end, z)) * inverse_degrees[i], change = value - z[i];
    z[i] = value;
    product[i] = rhs[i];
    for (Index e = splits[i]; e < end; ++e) product[neighbours[e]] -= weights[e] * change;
  }
}

// Two steps of conjugate gradients.
void Multigrid::solve_coarse(size_t depth) {
  const Level& level = levels_[depth];
  const Index size = level.graph.size();
  double *rhs = level.rhs.data(), *u = level.first.data(), *lu = level.first_product.data();
  double *v = level.second.data(), *lv = level.second_product.data();
  if (depth + 1 == levels_.size()) {
    std::copy_n(rhs, size, u);
    return coarsest_.solve(u, v);
  }
  cycle(depth, u, lu);
  const double uu = dot(u, lu, size);
  if (!(uu > 0)) return;
  const double first_step = dot(u, rhs, size) / uu;
  for (Index i = 0; i < size; ++i) rhs[i] -= first_step * lu[i];
  cycle(depth, v, lv);
  const double overlap = dot(v, lu, size) / uu, whole = dot(v, lv, size);
  const double vv = whole - overlap * overlap * uu;
  const double step = vv > 1e-12 * whole ? dot(v, rhs, size) / vv : 0;
  for (Index i = 0; i < size; ++i) u[i] = (first_step - step * overlap) * u[i] + step * v[i];
}

// L x = b has a solution only if b sums to zero on each part, and rounding spoils that.
void Multigrid::remove_part_means(double* b) {
  std::ranges::fill(part_sums_, 0.0);
  for (size_t i = 0; i < parts_.size(); ++i) part_sums_[parts_[i]] += b[i];
  for (size_t part = 0; part < part_sums_.size(); ++part) part_sums_[part] /= part_sizes_[part];
  for (size_t i = 0; i < parts_.size(); ++i) b[i] -= part_sums_[parts_[i]];
}

void Multigrid::solve(double* x, double tolerance) {
  const Level& level = levels_[0];
  const Index size = level.graph.size();
  double *residual = level.rhs.data(), *z = level.first.data(), *lz = level.first_product.data();
  double *p = level.second.data(), *lp = level.second_product.data();
  if (levels_.size() == 1) return coarsest_.solve(x, z);

  // Scaled to 1, so that no square leaves the range of double.
  double scale = 0;
  for (Index i = 0; i < size; ++i) scale = std::max(scale, std::abs(x[i]));
  if (scale == 0) return;
  for (Index i = 0; i < size; ++i) residual[i] = std::exchange(x[i], 0.0) / scale;
  remove_part_means(residual);
  std::fill_n(p, size, 0.0);
  std::fill_n(lp, size, 0.0);
  double pp = 1, energy = 0;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    cycle(0, z, lz);
    const double overlap = dot(z, lp, size) / pp;
    double along = pp = 0;
    for (Index i = 0; i < size; ++i) {
      p[i] = z[i] - overlap * p[i];
      lp[i] = lz[i] - overlap * lp[i];
      pp += p[i] * lp[i];
      along += p[i] * residual[i];
    }
    if (!(pp > 0)) return;
    const double step = along / pp;
    for (Index i = 0; i < size; ++i) {
      x[i] += scale * step * p[i];
      residual[i] -= step * lp[i];
    }
    energy += step * along;
    if (step * along <= tolerance * tolerance * energy) return;
  }
  throw std::invalid_argument(
      "the least-squares iteration does not converge; the weights are too uneven");
}

}  // namespace unshear::linalg
