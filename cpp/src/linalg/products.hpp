// Products of small dense matrices.
#pragma once

#include "simd/level.hpp"

namespace unshear::linalg {

// A table for `gram` has rows of kGramBlock values, and a multiple of kGramTile of them.
inline constexpr Index kGramBlock = 64, kGramTile = 4;
// The rows of a product's result and right factor have a multiple of this many values.
inline constexpr Index kProductColumns = 8;

// A triangular factor is kept as square tiles of this side, row by row. Those on the diagonal are
// inverted.
inline constexpr Index kTileSide = 8;
constexpr Index tiled_size(Index tiles) { return tiles * (tiles + 1) / 2 * kTileSide * kTileSide; }

// Element (row, col) is data[row * down + col * across].
struct Strided {
  const double* data;
  Index down, across;
};

struct ProductKernels {
  // Adds the products of the table's rows to the lower triangle of `sums`, as one vector for each.
  void (*gram)(const double* table, Index rows, double* sums);
  // out += left * right
  void (*multiply_add)(Strided left, View<const double> right, View<double> out);
  // Turns x into the solution of L L' x = x. It has whole tiles, and so has the factor that follows
  // this one in memory, which is prefetched.
  void (*solve_tiled)(const double* factor, Index tiles, double* x);
  Index lanes;

  template <simd::Level>
  static ProductKernels at();
};

}  // namespace unshear::linalg
