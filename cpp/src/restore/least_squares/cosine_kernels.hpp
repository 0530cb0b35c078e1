// The kernels of CosineFit. They work on a slab: the rows with one residue, cut into blocks of
// 2 * lanes columns. A block holds either one complex lane vector for each row, with half of its
// columns as imaginary parts, or a run of `modes` cosine coefficients for each column.
#pragma once

#include "simd/level.hpp"

namespace unshear {

// The inverse pivots of one column. They converge along the row, and the faster the higher the
// mode, so only the first `own` are the column's.
template <class T>
struct Pivots {
  const T* values;
  Index own;
};

template <class T>
struct Slab {
  T* data;
  Index rows, cols, shear;
  // `rows`, rounded up to whole vectors; and the distance between blocks.
  Index modes, pitch;
  // exp(-i pi k / (2 rows)) as pairs, and where the DFT leaves each bin.
  const T* roots;
  const Index* slots;
  // Those of each column, and their limits.
  const Pivots<T>* pivots;
  const T* limits;
};

template <class T>
struct CosineKernels {
  // What flows into each pixel of a row. `across` has cols - shear edges; `above` and `below` have
  // one for each pixel. The result goes to row `slot` of the slab.
  void (*divergence)(const Slab<T>& slab, const T* across, T x_sign, const T* above, const T* below,
                     T y_sign, Index slot);
  // From a block's DFT to its cosine coefficients, and on through the forward elimination.
  void (*eliminate)(const Slab<T>& slab, const T* spectrum, Index block);
  void (*substitute)(const Slab<T>& slab);
  // From a block's cosine coefficients to the sequence whose DFT holds its rows.
  void (*to_spectrum)(const Slab<T>& slab, Index block, T* spectrum);
  void (*read_row)(const Slab<T>& slab, Index slot, T* row);

  template <simd::Level>
  static CosineKernels at();
};

}  // namespace unshear
