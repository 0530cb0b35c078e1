#include "restore/banded/line_solver.hpp"

namespace unshear {

template <class T>
LineSolver<T>::LineSolver(const Box& grid, Point shear, Smoothness smoothness, int threads)
    : planned_(grid.rows, grid.cols),
      settings_{.rows = grid.rows,
                .cols = grid.cols,
                .maps = {{{shear.x, shear.y}, planned_}},
                .centered = true,
                .smoothness = smoothness,
                .threads = threads,
                .border_known = true} {}

template <class T>
bool LineSolver<T>::serves(const Margin& margin) const {
  // In samples: how far a map may be extrapolated. And the share of it that may go unused.
  constexpr int kDeepest = 3;
  constexpr double kUnused = 0.05;
  Index used = 0, unused = 0, lacking = 0;
  each_pixel({0, 0, planned_.cols, planned_.rows}, [&](Index x, Index y) {
    const int depth = margin.depth(x, y);
    (planned_[y][x] ? used : unused) += depth == 0;
    lacking += planned_[y][x] && depth > kDeepest;
  });
  return lacking == 0 && double(unused) <= kUnused * double(used);
}

template <class T>
Report LineSolver<T>::solve(View<const T> map, const Margin& margin, View<const std::uint8_t> known,
                            View<T> out) {
  if (!plan_ || !serves(margin)) {
    plan_.reset();
    copy(known, planned_);
    plan_.emplace(settings_);
  }
  return plan_->execute({&map, 1}, out);
}

template class LineSolver<float>;
template class LineSolver<double>;

}  // namespace unshear
