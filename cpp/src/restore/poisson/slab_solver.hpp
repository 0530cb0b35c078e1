// Neumann Poisson problems on the sub-lattices of a rectangle that share their rows: a slab. A
// cosine transform down the columns leaves one tridiagonal system along the rows for each mode.
#pragma once

#include "base/buffer.hpp"
#include "fft/dft.hpp"
#include "restore/poisson/slab_transform.hpp"

namespace unshear {

template <class T>
class SlabSolver {
 public:
  // The memory of one thread. It holds the right-hand side, and then the solution.
  struct Workspace {
    Buffer<T> slab, carried, work;
  };
  // The edges of one row: cols - shear along it, and one above and below each pixel.
  struct Row {
    const T *across, *above, *below;
    T x_sign = 1, y_sign = 1;
    // How much further on `across` and `below` will be for the next row.
    Index across_ahead = 0, below_ahead = 0;
  };

  SlabSolver(Index rows, Index cols, Index shear);

  Index rows() const { return shape_.rows; }
  void reserve(Workspace& workspace) const;

  // Makes what flows into each pixel its right-hand side. edges(j) gives the Row j, in order.
  template <class RowAt>
  void write(const Workspace& workspace, RowAt edges) const {
    const Slab<T> slab = this->slab(workspace);
    const T factor = scale();
    for (Index j = 0; j < rows(); ++j) {
      const Row row = edges(j);
      const Index ahead[] = {row.across_ahead, row.below_ahead,
                             (folded(std::min(j + 1, rows() - 1)) - folded(j)) * width_};
      kernels_.divergence(slab, row.across, factor * row.x_sign, row.above, row.below,
                          factor * row.y_sign, folded(j), ahead);
    }
  }
  void solve(const Workspace& workspace) const { solve(workspace, workspace.slab.data()); }
  // For a right-hand side that was written to another slab, and stays there.
  void solve(const Workspace& workspace, const T* sources) const;
  // Rows before the first and after the last stand for those.
  void read_row(const Workspace& workspace, Index j, T* row) const {
    kernels_.read_row(shape_, workspace.slab.data(), result_slot(j), result_slot(j + 1), row);
  }

  // Where the slab has a pixel's right-hand side, which is multiplied by scale(), and its solution.
  Index source(Index x, Index j) const { return place(x, folded(j)); }
  Index result(Index x, Index j) const { return place(x, result_slot(j)); }
  T scale() const { return T(0.5) / T(rows()); }

 private:
  Slab<T> slab(const Workspace& workspace) const;
  void transform(const Workspace& workspace, const T* from, T* block) const;
  Index place(Index x, Index slot) const {
    return x / width_ * shape_.pitch + slot * width_ + x % width_;
  }
  // The place of a row in the sequence whose DFT gives the cosine transform.
  Index folded(Index j) const { return j % 2 ? rows() - 1 - j / 2 : j / 2; }
  // A forward DFT stands in for the inverse one, and so gives that sequence in reverse.
  Index result_slot(Index j) const {
    const Index nearest = std::clamp<Index>(j, 0, rows() - 1);
    return dft_.slots()[nearest ? rows() - folded(nearest) : 0];
  }

  SlabKernels<T> kernels_ = simd::kernels<SlabKernels<T>>();
  Index width_ = 2 * simd::lanes<T>(simd::active_level());
  fft::Dft<T> dft_;
  Vector<std::complex<T>> roots_;
  Vector<Buffer<T>> tables_;
  Vector<const T*> pivots_, limits_;
  Vector<Index> carries_, own_;
  // A slab without its memory.
  Slab<T> shape_;
};

}  // namespace unshear
