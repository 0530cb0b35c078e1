#include "restore/spectral/sparse_pistons.hpp"

#include <cmath>
#include <map>

#include "linalg/union_find.hpp"

namespace unshear::spectral {

SparsePistons::SparsePistons(Index rows, Index cols, std::span<const Run> row_runs,
                             std::span<const Run> column_runs)
    : row_run_(rows, cols), column_run_(rows, cols), lines_(row_runs.size() + column_runs.size()) {
  fill(row_run_, kNone);
  fill(column_run_, kNone);
  Node node = 0;
  for (const Run& run : row_runs) {
    std::fill(row_run_[run.line] + run.begin, row_run_[run.line] + run.end, node++);
  }
  for (const Run& run : column_runs) {
    fill(column_run_.crop({run.line, run.begin, 1, run.end - run.begin}), node++);
  }
  find_islands();
  factorise(row_runs, column_runs);
}

void SparsePistons::find_islands() {
  linalg::UnionFind parts(std::ssize(lines_));
  for (Index y = 0; y < row_run_.rows; ++y) {
    for (Index x = 0; x < row_run_.cols; ++x) {
      const Node row = row_run_[y][x], column = column_run_[y][x];
      const bool crossing = row != kNone && column != kNone;
      if (crossing) parts.join(row, column);
      for (const Node run : {row, column}) {
        if (run == kNone) continue;
        lines_[run].degree += crossing;
        lines_[run].share += crossing ? 0.5 : 1;
      }
    }
  }
  const Vector<Node> islands = parts.numbered();
  island_sizes_.resize(islands.empty() ? 0 : std::ranges::max(islands) + 1);
  for (size_t run = 0; run < lines_.size(); ++run) {
    lines_[run].island = islands[run];
    island_sizes_[islands[run]] += lines_[run].share;
  }
  island_sums_.resize(island_sizes_.size());
}

void SparsePistons::factorise(std::span<const Run> row_runs, std::span<const Run> column_runs) {
  std::map<Vector<Node>, Node> groups;
  Vector<Node> leaders;
  for (Node node = 0; node < std::ssize(lines_); ++node) {
    const bool row = node < std::ssize(row_runs);
    const Run& run = row ? row_runs[node] : column_runs[node - row_runs.size()];
    Vector<Node> crossed;
    for (Index n = run.begin; n < run.end; ++n) {
      const Node other = row ? column_run_[run.line][n] : row_run_[n][run.line];
      if (other != kNone) crossed.push_back(other);
    }
    const auto [found, fresh] = groups.emplace(std::move(crossed), Node(leaders.size()));
    if (fresh) {
      leaders.push_back(node);
      group_sizes_.push_back(0);
    }
    lines_[node].group = found->second;
    group_sizes_[found->second] += 1;
  }

  Vector<linalg::Entry> entries;
  Vector<bool> pinned(island_sizes_.size());
  for (const auto& [crossed, group] : groups) {
    // Each island has one free constant, which an extra term on the diagonal fixes.
    const Node island = lines_[leaders[group]].island;
    const double diagonal = group_sizes_[group] * std::max<double>(crossed.size(), 1);
    entries.push_back({group, group, pinned[island] ? diagonal : 2 * diagonal});
    pinned[island] = true;
    for (const Node run : crossed) {
      const Node other = lines_[run].group;
      if (other > group && leaders[other] == run) {
        entries.push_back({group, other, -group_sizes_[group] * group_sizes_[other]});
      }
    }
  }
  factors_ = linalg::Cholesky(std::ssize(leaders), entries);
  for (auto* vector : {&group_rhs_, &group_pistons_, &work_}) vector->resize(leaders.size());
}

template <class T>
void SparsePistons::solve(View<const T> a, View<const T> b) {
  for (Line& line : lines_) line.rhs = line.total = 0;
  for (Index y = 0; y < a.rows; ++y) {
    for (Index x = 0; x < a.cols; ++x) {
      const Node row = row_run_[y][x], column = column_run_[y][x];
      if (row != kNone && column != kNone) {
        const double gap = double(b[y][x]) - a[y][x];
        lines_[row].rhs += gap;
        lines_[column].rhs -= gap;
        lines_[column].total += b[y][x] - gap / 2;
      } else if (row != kNone) {
        lines_[row].total += a[y][x];
      } else if (column != kNone) {
        lines_[column].total += b[y][x];
      }
    }
  }
  solve_normal_equations();
}

void SparsePistons::solve_normal_equations() {
  std::ranges::fill(group_rhs_, 0.0);
  for (const Line& line : lines_) group_rhs_[line.group] += line.rhs;
  std::ranges::copy(group_rhs_, group_pistons_.begin());
  factors_.solve(group_pistons_.data(), work_.data());

  std::ranges::fill(island_sums_, 0.0);
  for (Line& line : lines_) {
    const double excess = line.rhs - group_rhs_[line.group] / group_sizes_[line.group];
    line.piston = group_pistons_[line.group] + excess / std::max(line.degree, 1.0);
    island_sums_[line.island] += line.total + line.share * line.piston;
  }
  for (Line& line : lines_) {
    line.piston -= island_sums_[line.island] / island_sizes_[line.island];
    if (!std::isfinite(line.piston)) throw NotFinite();
  }
}

double SparsePistons::piston(Node run) const {
  return run == kNone ? std::numeric_limits<double>::quiet_NaN() : lines_[run].piston;
}

template <class T>
void SparsePistons::merge(View<const T> a, View<T> b) const {
  for (Index y = 0; y < a.rows; ++y) {
    for (Index x = 0; x < a.cols; ++x) {
      const double from_row = a[y][x] + row_piston(x, y);
      const double from_column = b[y][x] + column_piston(x, y);
      b[y][x] = T(std::isnan(from_row)      ? from_column
                  : std::isnan(from_column) ? from_row
                                            : (from_row + from_column) / 2);
    }
  }
}

template void SparsePistons::solve(View<const float>, View<const float>);
template void SparsePistons::solve(View<const double>, View<const double>);
template void SparsePistons::merge(View<const float>, View<float>) const;
template void SparsePistons::merge(View<const double>, View<double>) const;

}  // namespace unshear::spectral
