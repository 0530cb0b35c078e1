// Products of small dense matrices.
#pragma once

#include "simd/level.hpp"

namespace unshear::linalg {

// A table for `gram` has rows of kGramBlock values, and a multiple of kGramTile of them.
inline constexpr Index kGramBlock = 64, kGramTile = 4;
// The rows of a product's result and right factor have a multiple of this many values.
inline constexpr Index kProductColumns = 8;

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
  // Turns x into the solution of L L' x = x. L is packed by rows, with its diagonal inverted.
  void (*solve_packed)(const double* factor, Index size, double* x);
  Index lanes;

  template <simd::Level>
  static ProductKernels at();
};

}  // namespace unshear::linalg
