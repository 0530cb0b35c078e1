#include "restore/lines/line_pistons.hpp"

#include "linalg/union_find.hpp"

namespace unshear {
namespace {

using linalg::kNoNode;

// Of a flat pixel, against 1 for each pair of neighbours on adjacent lines.
constexpr double kFlatWeight = 1e12;

}  // namespace

template <class T>
LinePistons::LinePistons(View<const T> phi, const Samples& map, View<const std::uint8_t> flat)
    : line_of_(phi.rows, phi.cols), flat_(phi.rows, phi.cols) {
  const Index step = Index(map.ends.shear().x);
  Node lines = 0;
  bool any_flat = false;
  for (Index y = 0; y < phi.rows; ++y) {
    const auto known = [&](Index x) { return x >= 0 && x < phi.cols && !std::isnan(phi[y][x]); };
    linalg::UnionFind pieces(phi.cols);
    for (Node x = 0; x < phi.cols; ++x) {
      // Smoothness has tied neighbours together, unless the shear is a single step.
      if (known(x) && known(x + 1) && std::abs(step) > 1) pieces.join(x, x + 1);
      if (known(x) && known(x + step) && map.valid_at(x, y)) pieces.join(x, Node(x + step));
    }
    for (Node x = 0; x < phi.cols; ++x) {
      line_of_[y][x] = !known(x)             ? kNoNode
                       : pieces.root(x) == x ? lines++
                                             : line_of_[y][pieces.root(x)];
      any_flat |= flat_[y][x] = flat.data && flat[y][x] && known(x);
    }
  }
  if (flat.data && !any_flat)
    throw std::invalid_argument("flat marks no pixel that a difference reaches");
  factorise(lines);
}

void LinePistons::factorise(Index lines) {
  Vector<linalg::Entry> entries;
  Vector<double> diagonal(lines);
  linalg::UnionFind islands(lines);
  Vector<bool> held(lines);
  for (Index y = 0; y < line_of_.rows; ++y) {
    for (Index x = 0; x < line_of_.cols; ++x) {
      const Node line = line_of_[y][x], above = y > 0 ? line_of_[y - 1][x] : kNoNode;
      if (flat_[y][x]) diagonal[line] += kFlatWeight;
      if (line == kNoNode || above == kNoNode) continue;
      if (entries.empty() || entries.back().row != line || entries.back().col != above) {
        entries.push_back({line, above, 0});
        islands.join(line, above);
      }
      entries.back().value -= 1;
      diagonal[line] += 1;
      diagonal[above] += 1;
    }
  }
  for (Node line = 0; line < lines; ++line) {
    if (diagonal[line] >= kFlatWeight) held[islands.root(line)] = true;
  }
  for (Node line = 0; line < lines; ++line) {
    const bool anchor = islands.root(line) == line && !held[line];
    entries.push_back({line, line, diagonal[line] * (anchor ? 2 : 1)});
  }
  factors_ = linalg::Cholesky(lines, entries);
  constants_.resize(lines);
  work_.resize(lines);
}

template <class T>
void LinePistons::apply(View<T> phi) {
  std::ranges::fill(constants_, 0.0);
  for (Index y = 0; y < phi.rows; ++y) {
    for (Index x = 0; x < phi.cols; ++x) {
      const Node line = line_of_[y][x], above = y > 0 ? line_of_[y - 1][x] : kNoNode;
      if (flat_[y][x]) constants_[line] -= kFlatWeight * phi[y][x];
      if (line == kNoNode || above == kNoNode) continue;
      const double rise = double(phi[y][x]) - phi[y - 1][x];
      constants_[line] -= rise;
      constants_[above] += rise;
    }
  }
  factors_.solve(constants_.data(), work_.data());
  for (Index y = 0; y < phi.rows; ++y) {
    for (Index x = 0; x < phi.cols; ++x) {
      if (line_of_[y][x] != kNoNode) phi[y][x] = T(phi[y][x] + constants_[line_of_[y][x]]);
    }
  }
}

template LinePistons::LinePistons(View<const float>, const Samples&, View<const std::uint8_t>);
template LinePistons::LinePistons(View<const double>, const Samples&, View<const std::uint8_t>);
template void LinePistons::apply(View<float>);
template void LinePistons::apply(View<double>);

}  // namespace unshear
