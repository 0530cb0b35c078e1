// The kernels of SlabSolver. They work on a slab: the rows with one residue, cut into blocks of
// 2 * lanes columns. A block holds either one complex lane vector for each row, with half of its
// columns as imaginary parts, or the cosine coefficients of its columns, a vector of modes
// for each in turn.
#pragma once

#include "simd/level.hpp"

namespace unshear {

template <class T>
struct Slab {
  T* data;
  // For each sub-lattice, the modes of the column that elimination or substitution last passed.
  T* carried;
  Index rows, cols, shear;
  // `rows`, rounded up to whole vectors; and the distance between blocks.
  Index modes, pitch;
  // exp(-i pi k / (2 rows)) as pairs.
  const T* roots;
  // Where the DFT leaves each bin, and where each column's sub-lattice is in `carried`.
  const Index *slots, *carries;
  // The inverse pivots of each column. They converge along the row, and the faster the higher the
  // mode. So each half of a block has only its first `own` modes there, and the rest in `limits`,
  // which has the same pointer for every lane.
  const T *const *pivots, *const *limits;
  const Index* own;
  // If no vector of columns depends on itself, blocks keep their layout. `carried` then has a ring
  // of this many columns for each mode, with its first vector once more after it, and every column
  // has all its own pivots. Otherwise 0.
  Index ring;
};

template <class T>
struct SlabKernels {
  // What flows into each pixel of a row. `across` has cols - shear edges; `above` and `below` have
  // one for each pixel. The result goes to row `slot` of the slab. The next call will
  // go further on in `across`, `below` and the slab by `ahead`.
  void (*divergence)(const Slab<T>& slab, const T* across, T x_sign, const T* above, const T* below,
                     T y_sign, Index slot, const Index* ahead);
  // From a block's DFT to its cosine coefficients, and on through the forward elimination.
  void (*eliminate)(const Slab<T>& slab, Index block, T* workspace);
  // Back through a block, and from its cosine coefficients to the sequence whose DFT holds its
  // rows. `spectrum` has room for two blocks.
  void (*substitute)(const Slab<T>& slab, Index block, T* spectrum);
  void (*read_row)(const Slab<T>& shape, const T* data, Index slot, Index next_slot, T* row);

  template <simd::Level>
  static SlabKernels at();
};

}  // namespace unshear
