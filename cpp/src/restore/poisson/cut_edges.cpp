#include "restore/poisson/cut_edges.hpp"

#include "fft/planar_dft.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/union_find.hpp"

namespace unshear {

auto CutEdges::greens_functions(Index rows, Index cols, Index shear) -> GreensFunctions {
  GreensFunctions found;
  ThreadPool alone(1);
  for (Index width = std::max<Index>(cols / shear, 1); width <= ceil_div(cols, shear); ++width) {
    const Box torus{0, 0, 2 * width, 2 * rows};
    const auto eigenvalues = [](Index count) {
      Vector<double> values;
      for (Index k = 0; k < count; ++k)
        values.push_back(std::pow(2 * fft::root_of_unity(k, 2 * count).imag(), 2));
      return values;
    };
    const Vector<double> across = eigenvalues(torus.cols), down = eigenvalues(torus.rows);
    fft::PlanarDft<double> dft(torus, 1);
    each_pixel(torus, [&](Index x, Index y) {
      dft.real()[y][x] = x || y ? 1 / ((across[x] + down[y]) * double(torus.size())) : 0;
    });
    dft.forward(alone);
    copy<double>(dft.real(), found[width] = Image<double>(rows + 1, width + 1));
  }
  return found;
}

CutEdges::CutEdges(const Graph& graph, const Box& box, Index residue,
                   const SlabSolver<double>& solver) {
  const Edges &across = graph.maps[!graph.maps[0].along_x()],
              &down = graph.maps[graph.maps[0].along_x()];
  for (Index left = 0; left < std::min(across.dx, box.cols); ++left) {
    const Box grid{0, 0, ceil_div(box.cols - left, across.dx), solver.rows()};
    const auto end = [&](Index i, Index j) {
      const Index x = left + i * across.dx;
      return End{std::int32_t(i), std::int32_t(j), std::int32_t(solver.source(x, j)),
                 std::int32_t(solver.result(x, j))};
    };
    const auto node = [&](Index i, Index j) { return linalg::Node(j * grid.cols + i); };
    linalg::UnionFind pieces(grid.size());
    Vector<std::pair<End, End>> missing;
    each_pixel(grid, [&](Index i, Index j) {
      const Index x = box.x + left + i * across.dx, y = box.y + residue + j * down.dy;
      for (const Edges* map : {&across, &down}) {
        const Index k = i + (map == &across), l = j + (map == &down);
        if (!grid.contains(k, l)) continue;
        if (graph.weight(*map, x, y) == 0 &&
            (graph.reaches(x, y) || graph.reaches(x + map->dx, y + map->dy))) {
          missing.emplace_back(end(i, j), end(k, l));
        } else {
          pieces.join(node(i, j), node(k, l));
        }
      }
    });
    const Index first = size();
    for (const auto& [a, b] : missing) {
      if (pieces.root(node(a.i, a.j)) == pieces.root(node(b.i, b.j))) edges_.emplace_back(a, b);
      pieces.join(node(a.i, a.j), node(b.i, b.j));
    }
    edges_.resize(round_up(size(), linalg::kTileSide));
    if (size() > first)
      sublattices_.push_back({grid.cols, first, (size() - first) / linalg::kTileSide});
  }
}

Index CutEdges::factor_size() const {
  Index sum = 0;
  for (const Sublattice& own : sublattices_) sum += linalg::tiled_size(own.tiles);
  return sum;
}

double CutEdges::cost() const {
  double sum = 0;
  for (const Sublattice& own : sublattices_)
    sum += std::pow(double(own.tiles * linalg::kTileSide), 3) / 6;
  return sum;
}

bool CutEdges::factorise(const GreensFunctions& greens, double* factors) {
  factors_ = factors;
  for (Sublattice& own : sublattices_) {
    const View<const double> table = greens.at(own.width);
    // A Neumann border adds the source's mirror images.
    const auto green = [&](const End& p, const End& q) {
      const auto mirrored = [](Index sum, Index count) {
        return std::min(sum + 1, 2 * count - sum - 1);
      };
      const Index near = std::abs(p.i - q.i), far = mirrored(p.i + q.i, own.width);
      const double *direct = table[std::abs(p.j - q.j)],
                   *image = table[mirrored(p.j + q.j, table.rows - 1)];
      return direct[near] + direct[far] + image[near] + image[far];
    };
    const Index count = own.tiles * linalg::kTileSide;
    const Buffer<double> matrix(count * count);
    for (Index row = 0; row < count; ++row) {
      const auto& [a, b] = edges_[own.first + row];
      for (Index col = row; col < count; ++col) {
        const auto& [c, d] = edges_[own.first + col];
        matrix[row * count + col] =
            (row == col) - ((green(a, c) - green(a, d)) - (green(b, c) - green(b, d)));
      }
    }
    if (!linalg::factorise_tiled(own.tiles, matrix.data(), factors)) return false;
    factors += linalg::tiled_size(own.tiles);
  }
  return true;
}

void CutEdges::find_flows(const double* slab, double* flows) const {
  for (Index n = 0; n < size(); ++n)
    flows[n] = slab[edges_[n].first.result] - slab[edges_[n].second.result];
  const double* factor = factors_;
  for (const Sublattice& own : sublattices_) {
    kernels_.solve_tiled(factor, own.tiles, flows + own.first);
    factor += linalg::tiled_size(own.tiles);
  }
}

void CutEdges::add_flows(const double* flows, double scale, double* slab) const {
  for (Index n = 0; n < size(); ++n)
    slab[edges_[n].first.source] += scale * flows[n],
        slab[edges_[n].second.source] -= scale * flows[n];
}

}  // namespace unshear
