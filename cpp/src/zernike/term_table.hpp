// The kernels of modal fits. They work on a block of pixels of one row, in a table with a row of
// kBlock values for each term, so that no term is ever held for a whole frame.
#pragma once

#include "simd/level.hpp"

namespace unshear::zernike {

inline constexpr Index kBlock = 64;
// Tables have a multiple of this many rows.
inline constexpr Index kTile = 4;

// One step of q[k] = (gain * rho^2 + shift) * q[k - 1] - lag * q[k - 2], and the rows that get
// q[k] times the real and the imaginary part of (x + i y)^m, or -1.
struct RadialStep {
  double gain, shift, lag;
  Index cosine, sine;
};

// The steps of azimuthal degree m are steps[starts[m]] ... steps[starts[m + 1] - 1].
struct Recurrence {
  const RadialStep* steps;
  const Index* starts;
  Index degrees;
};

// A product of Legendre polynomials: its degree in x, and the value of its factor in y.
struct LegendreRow {
  Index degree;
  double factor;
};

struct Kernels {
  // The terms at (x + n * step, y) for n < count, and zero after that; or the table minus them.
  void (*tabulate)(const Recurrence& basis, double x, double step, double y, Index count,
                   bool subtract, double* table);
  // The same for Legendre terms. `work` has a row for each degree up to the highest.
  void (*tabulate_legendre)(const LegendreRow* rows, Index terms, Index highest, double x,
                            double step, Index count, bool subtract, double* work, double* table);
  // Adds the products of the table's rows to the lower triangle of `sums`, as one vector for each.
  void (*gram)(const double* table, Index rows, double* sums);
  // values += the rows times `weights`.
  void (*combine)(const double* table, Index rows, const double* weights, double* values);
  // Adds each row's products with `values` to its vector in `sums`.
  void (*project)(const double* table, Index rows, const double* values, double* sums);
  Index lanes;

  template <simd::Level>
  static Kernels at();
};

}  // namespace unshear::zernike
