// Products of Legendre polynomials, each with an rms of 1 on the square from -1 to 1.
#pragma once

#include "base/memory_counter.hpp"
#include "unshear/zernike.hpp"
#include "zernike/term_table.hpp"

namespace unshear::zernike {

inline constexpr int kHighestLegendre = 44;

// As Kernels::tabulate.
inline void tabulate_legendre(const Kernels& kernels, std::span<const Term> terms, double x,
                              double step, double y, Index count, bool subtract, double* table) {
  int highest = 0;
  for (const auto [n, m] : terms) highest = std::max({highest, n, m});
  double down[kHighestLegendre + 2] = {1, y}, work[(kHighestLegendre + 1) * kBlock];
  for (int m = 1; m < highest; ++m)
    down[m + 1] = ((2 * m + 1) * y * down[m] - m * down[m - 1]) / (m + 1);
  LegendreRow rows[kMostTerms];
  std::ranges::transform(terms, rows, [&](Term term) {
    return LegendreRow{term.n, down[term.m] * std::sqrt((2 * term.n + 1) * (2 * term.m + 1))};
  });
  kernels.tabulate_legendre(rows, std::ssize(terms), highest, x, step, count, subtract, work,
                            table);
}

}  // namespace unshear::zernike
