#include "restore/poisson/slab_solver.hpp"

#include <cmath>

namespace unshear {

template <class T>
SlabSolver<T>::SlabSolver(Index rows, Index cols, Index shear) : dft_(rows, simd::active_level()) {
  const Index lanes = width_ / 2, modes = round_up(rows, lanes);
  const Index ring = shear == lanes || shear >= width_ ? round_up(shear, width_) + width_ : 0;
  Vector<double> eigenvalues(rows), settled(rows);
  T* const limits = tables_.emplace_back(modes).data();
  limits_.assign(lanes, limits);
  for (Index k = 0; k < rows; ++k) {
    roots_.emplace_back(fft::root_of_unity(k, 4 * rows));
    const double e = eigenvalues[k] = std::pow(2 * fft::root_of_unity(k, 4 * rows).imag(), 2);
    settled[k] = (e + std::sqrt(e * e + 4 * e)) / 2;
    limits[k] = T(1 / (1 + settled[k]));
  }
  // A pivot depends on how many columns precede it in its sub-lattice, and on whether it is the
  // last. The constant mode is singular, and is held at its last column.
  Vector<double> excess = eigenvalues;
  const auto add_pivots = [&](Index count, bool last) {
    T* values = tables_.emplace_back(count).data();
    for (Index k = last; k < std::min(count, rows); ++k) values[k] = T(1 / (excess[k] + !last));
    return values;
  };
  // Spare columns are a sub-lattice of their own, with zeros for pivots.
  pivots_.assign(round_up(cols, width_), tables_.emplace_back(modes).data());
  carries_.assign(pivots_.size(), shear * modes);
  own_.assign(pivots_.size() / lanes, modes);
  for (Index first = 0, own = modes; first < cols; first += shear) {
    const Index end = std::min(first + shear, cols);
    for (Index x = round_up(first, lanes); x < end && x + lanes + shear <= cols; x += lanes)
      own_[x / lanes] = own;
    const T* inner = add_pivots(std::max(own_[first / lanes], own_[(end - 1) / lanes]), false);
    const T* last = first + 2 * shear > cols ? add_pivots(modes, true) : inner;
    for (Index x = first; x < end; ++x) {
      pivots_[x] = x + shear < cols ? inner : last;
      carries_[x] = (x - first) * modes;
    }
    for (Index k = 0; k < std::min(own, rows); ++k)
      excess[k] = eigenvalues[k] + excess[k] / (1 + excess[k]);
    // The lowest mode of a vector is the last to settle.
    while (!ring && own > lanes &&
           settled[own - lanes] - excess[own - lanes] < 0x1p-51 * (1 + settled[own - lanes]))
      own -= lanes;
  }
  shape_ = {nullptr,
            nullptr,
            rows,
            cols,
            shear,
            modes,
            (modes + 1) * 2 * lanes,
            fft::pairs(roots_),
            dft_.slots(),
            carries_.data(),
            pivots_.data(),
            limits_.data(),
            own_.data(),
            ring};
}

template <class T>
void SlabSolver<T>::reserve(Workspace& workspace) const {
  const auto grow = [](Buffer<T>& buffer, Index size, Start start) {
    if (buffer.size() < size) buffer = Buffer<T>(size, start);
  };
  grow(workspace.slab, shape_.pitch * ceil_div(shape_.cols, width_), Start::unset);
  grow(workspace.carried,
       (shape_.ring ? shape_.ring + width_ / 2 : shape_.shear + 1) * shape_.modes, Start::zeros);
  grow(workspace.work, std::max(dft_.out_size(), 2 * shape_.pitch), Start::zeros);
}

template <class T>
Slab<T> SlabSolver<T>::slab(const Workspace& workspace) const {
  Slab<T> slab = shape_;
  slab.data = workspace.slab.data();
  slab.carried = workspace.carried.data();
  return slab;
}

template <class T>
void SlabSolver<T>::transform(const Workspace& workspace, const T* from, T* block) const {
  if (dft_.out_size() <= shape_.pitch) return dft_.forward(from, block);
  dft_.forward(from, workspace.work.data());
  std::copy_n(workspace.work.data(), rows() * width_, block);
}

template <class T>
void SlabSolver<T>::solve(const Workspace& workspace, const T* sources) const {
  const Slab<T> slab = this->slab(workspace);
  const Index blocks = ceil_div(slab.cols, width_);
  T* work = workspace.work.data();
  std::fill_n(slab.carried, workspace.carried.size(), T(0));
  for (Index block = 0; block < blocks; ++block) {
    transform(workspace, sources + block * slab.pitch, slab.data + block * slab.pitch);
    kernels_.eliminate(slab, block, work);
  }
  std::fill_n(slab.carried, workspace.carried.size(), T(0));
  for (Index block = blocks - 1; block >= 0; --block) {
    kernels_.substitute(slab, block, work);
    transform(workspace, work, slab.data + block * slab.pitch);
  }
}

template class SlabSolver<float>;
template class SlabSolver<double>;

}  // namespace unshear
