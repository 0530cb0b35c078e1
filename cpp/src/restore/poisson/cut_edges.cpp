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
    const auto x_of = [&](Index i) { return box.x + left + i * across.dx; };
    const auto y_of = [&](Index j) { return box.y + residue + j * down.dy; };
    const auto reaches = [&](Index i, Index j) { return graph.reaches(x_of(i), y_of(j)); };
    const auto end = [&](Index i, Index j) {
      const Index x = left + i * across.dx;
      return End{std::int32_t(i), std::int32_t(j), std::int32_t(solver.source(x, j)),
                 std::int32_t(solver.result(x, j))};
    };
    const auto node = [&](Index i, Index j) { return linalg::Node(j * grid.cols + i); };
    linalg::UnionFind pieces(grid.size());
    Vector<Edge> missing;
    each_pixel(grid, [&](Index i, Index j) {
      for (const Edges* map : {&across, &down}) {
        const Index k = i + (map == &across), l = j + (map == &down);
        if (!grid.contains(k, l)) continue;
        if (graph.weight(*map, x_of(i), y_of(j)) > 0 || !(reaches(i, j) || reaches(k, l))) {
          pieces.join(node(i, j), node(k, l));
        } else {
          missing.push_back(reaches(i, j) ? Edge{end(i, j), end(k, l)}
                                          : Edge{end(k, l), end(i, j)});
        }
      }
    });
    const auto piece = [&](const End& end) { return pieces.root(node(end.i, end.j)); };
    // Until it has a number, an edge's flow names the gap or the pixel that it leads to.
    for (Edge& edge : missing)
      edge.flow = reaches(edge.to.i, edge.to.j) ? node(edge.to.i, edge.to.j) : piece(edge.to);
    const auto bundle = [&](const Edge& edge) {
      return std::pair(node(edge.from.i, edge.from.j), edge.flow);
    };
    std::ranges::stable_sort(missing, {}, bundle);
    const Index first_flow = size_, first_edge = std::ssize(edges_);
    const Edge* last = nullptr;
    for (const Edge& edge : missing) {
      if (piece(edge.from) != piece(edge.to)) {
        pieces.join(piece(edge.from), piece(edge.to));
        continue;
      }
      size_ += !last || bundle(*last) != bundle(edge);
      edges_.push_back({edge.from, edge.to, std::int32_t(size_ - 1)});
      last = &edge;
    }
    size_ = round_up(size_, linalg::kTileSide);
    if (last) {
      sublattices_.push_back({grid.cols, first_flow, (size_ - first_flow) / linalg::kTileSide,
                              first_edge, std::ssize(edges_) - first_edge});
    }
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
    const std::span edges(&edges_[own.first_edge], own.edges);
    for (auto edge = edges.begin(), bundle = edge; edge != edges.end(); ++edge) {
      if (bundle->flow != edge->flow) bundle = edge;
      const auto& [a, b, row] = *edge;
      double* entries = &matrix[(row - own.first_flow) * count];
      entries[row - own.first_flow] += 1;
      for (const auto& [c, d, col] : std::span(bundle, edges.end()))
        entries[col - own.first_flow] -= (green(a, c) - green(a, d)) - (green(b, c) - green(b, d));
    }
    for (Index n = edges.back().flow + 1 - own.first_flow; n < count; ++n)
      matrix[n * count + n] = 1;
    if (!linalg::factorise_tiled(own.tiles, matrix.data(), factors)) return false;
    factors += linalg::tiled_size(own.tiles);
  }
  return true;
}

void CutEdges::find_flows(const double* slab, double* flows) const {
  std::fill_n(flows, size_, 0.0);
  for (const auto& [from, to, flow] : edges_) flows[flow] += slab[from.result] - slab[to.result];
  const double* factor = factors_;
  for (const Sublattice& own : sublattices_) {
    kernels_.solve_tiled(factor, own.tiles, flows + own.first_flow);
    factor += linalg::tiled_size(own.tiles);
  }
}

void CutEdges::add_flows(const double* flows, double scale, double* slab) const {
  for (const auto& [from, to, flow] : edges_)
    slab[from.source] += scale * flows[flow], slab[to.source] -= scale * flows[flow];
}

}  // namespace unshear
