// Least squares on a rectangle. Each sub-lattice is a Neumann Poisson problem: a cosine transform
// down the columns leaves one tridiagonal system along the rows for each mode. All sub-lattices
// that share their rows are solved together.
#pragma once

#include "fft/dft.hpp"
#include "restore/least_squares/cosine_kernels.hpp"
#include "restore/least_squares/data_fit.hpp"
#include "support/ledger.hpp"

namespace unshear {

template <class T>
class CosineFit final : public DataFit<T> {
 public:
  CosineFit(const Graph& graph, Workers& workers);

  void solve(std::span<const View<const T>> maps, RowSink<T>& sink) override;

 private:
  // What slabs of one height share. There are two heights if the shear does not divide the frame.
  struct Tables {
    Tables(Index rows, Index cols, Index shear, simd::Level level);

    fft::Dft<T> dft;
    Vector<std::complex<T>> roots;
    Vector<Buffer<T>> pivots;
    Buffer<T> limits;
    Vector<Mode<T>> spectrum;
    Vector<Column<T>> columns;
    Slab<T> slab;
  };
  struct Scratch {
    Buffer<T> slab, carried, work;
  };

  // Leaves the rows in the slab, in the order of its DFT.
  void solve_slab(View<const T> fx, View<const T> fy, Index residue, const Tables& tables,
                  const Slab<T>& slab, const Scratch& scratch) const;
  void deliver(std::span<const View<const T>> maps, Index residue, const Tables& tables,
               const Slab<T>& slab, RowSink<T>& sink, int worker) const;

  const Graph& graph_;
  Workers& workers_;
  int x_map_;
  simd::Level level_ = simd::active_level();
  CosineKernels<T> kernels_ = simd::kernels<CosineKernels<T>>(level_);
  Vector<Tables> tables_;
  Buffer<T> zeros_;
  Vector<Scratch> scratch_;
};

}  // namespace unshear
