#include "restore/least_squares/cosine_solver.hpp"

#include <cmath>

namespace unshear {

template <class T>
CosineSolver<T>::CosineSolver(Index rows, Index cols, Index shear)
    : dft_(rows, simd::active_level(), simd::kMostLanes) {
  const Index lanes = width_ / 2, modes = round_up(rows, lanes);
  Vector<double> eigenvalues(rows), settled(rows);
  limits_ = Buffer<T>(modes);
  spectrum_.resize(modes);
  for (Index k = 0; k < rows; ++k) {
    roots_.emplace_back(fft::root_of_unity(k, 4 * rows));
    spectrum_[k] = {2 * dft_.slots()[k],
                    2 * dft_.slots()[k ? rows - k : 0],
                    roots_[k].real(),
                    {-roots_[k].imag(), roots_[k].imag()}};
    const double e = eigenvalues[k] = std::pow(2 * fft::root_of_unity(k, 4 * rows).imag(), 2);
    settled[k] = (e + std::sqrt(e * e + 4 * e)) / 2;
    limits_[k] = T(1 / (1 + settled[k]));
  }
  // A pivot depends on how many columns precede it in its sub-lattice, and on whether it is the
  // last. The constant mode is singular, and is held at its last column.
  Vector<double> excess = eigenvalues;
  const auto add_pivots = [&](Index count, bool last) {
    const Buffer<T>& values = pivots_.emplace_back(round_up(count, lanes));
    for (Index k = last; k < count; ++k) values[k] = T(1 / (excess[k] + !last));
    return Column<T>{values.data(), values.size(), 0};
  };
  // Spare columns are a sub-lattice of their own, with zeros for pivots.
  columns_.assign(round_up(cols, 2 * lanes),
                  {pivots_.emplace_back(modes).data(), modes, shear * modes});
  for (Index first = 0, own = modes; first < cols; first += shear) {
    const Column<T> inner = add_pivots(std::min(own, rows), false);
    const Column<T> last = first + 2 * shear > cols ? add_pivots(rows, true) : inner;
    for (Index x = first; x < std::min(first + shear, cols); ++x) {
      columns_[x] = x + shear < cols ? inner : last;
      columns_[x].carry = (x - first) * modes;
    }
    for (Index k = 0; k < std::min(own, rows); ++k)
      excess[k] = eigenvalues[k] + excess[k] / (1 + excess[k]);
    // The lowest mode of a vector is the last to settle.
    while (own > lanes &&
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
            spectrum_.data(),
            columns_.data(),
            limits_.data()};
}

template <class T>
void CosineSolver<T>::make_room(Room& room) const {
  const auto grow = [](Buffer<T>& buffer, Index size, Start start) {
    if (buffer.size() < size) buffer = Buffer<T>(size, start);
  };
  grow(room.slab, shape_.pitch * ceil_div(shape_.cols, width_), Start::unset);
  grow(room.carried, (shape_.shear + 1) * shape_.modes, Start::zeros);
  grow(room.work, std::max(dft_.out_size(), shape_.pitch), Start::zeros);
}

template <class T>
Slab<T> CosineSolver<T>::slab(const Room& room) const {
  Slab<T> slab = shape_;
  slab.data = room.slab.data();
  slab.carried = room.carried.data();
  return slab;
}

template <class T>
void CosineSolver<T>::solve(const Room& room) const {
  const Slab<T> slab = this->slab(room);
  const Index blocks = ceil_div(slab.cols, width_);
  T* work = room.work.data();
  std::fill_n(slab.carried, room.carried.size(), T(0));
  for (Index block = 0; block < blocks; ++block) {
    dft_.forward(slab.data + block * slab.pitch, work);
    kernels_.eliminate(slab, work, block);
  }
  std::fill_n(slab.carried, room.carried.size(), T(0));
  for (Index block = blocks - 1; block >= 0; --block) {
    T* data = slab.data + block * slab.pitch;
    kernels_.substitute(slab, block, work);
    if (dft_.out_size() <= slab.pitch) {
      dft_.forward(work, data);
    } else {
      dft_.forward(work, work);
      std::copy_n(work, slab.rows * width_, data);
    }
  }
}

template class CosineSolver<float>;
template class CosineSolver<double>;

}  // namespace unshear
