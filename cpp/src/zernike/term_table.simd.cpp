#include "zernike/term_table.hpp"

#include "simd/vec.hpp"

namespace unshear::zernike {
namespace {

using namespace simd;
using V = Vec<double>;
constexpr Index kWidth = kLanes<double>;

// Several vectors advance together, because each recurrence is a chain of dependent steps.
template <bool Subtract>
void tabulate_as(const Recurrence basis, double x, double step, double y, Index count,
                 double* table) {
  constexpr Index kChains = 4;
  double numbers[kWidth];
  for (Index l = 0; l < kWidth; ++l) numbers[l] = double(l);
  for (Index first = 0; first < kBlock; first += kChains * kWidth) {
    V xs[kChains], squares[kChains];
    ComplexVec<double> powers[kChains];
    for (Index c = 0; c < kChains; ++c) {
      const V number = load(numbers) + double(first + c * kWidth);
      xs[c] = min(number, V(double(count))) * step + x;
      squares[c] = xs[c] * xs[c] + y * y;
      powers[c] = {select(number < double(count), V(1.0), V(0.0)), 0.0};
    }
    const auto write = [&](Index row, Index c, V value) {
      double* to = table + row * kBlock + first + c * kWidth;
      put(to, Subtract ? load(to) - value : value);
    };
    for (Index m = 0; m < basis.degrees; ++m) {
      V last[kChains], before[kChains];
      for (Index c = 0; c < kChains; ++c) last[c] = 1.0, before[c] = 0.0;
      for (Index k = basis.starts[m]; k < basis.starts[m + 1]; ++k) {
        const RadialStep s = basis.steps[k];
#pragma GCC unroll 4
        for (Index c = 0; c < kChains; ++c) {
          const V next = (squares[c] * s.gain + s.shift) * last[c] - before[c] * s.lag;
          before[c] = last[c];
          last[c] = next;
          if (s.cosine >= 0) write(s.cosine, c, next * powers[c].re);
          if (s.sine >= 0) write(s.sine, c, next * powers[c].im);
        }
      }
      for (Index c = 0; c < kChains; ++c) powers[c] = powers[c] * ComplexVec<double>{xs[c], y};
    }
  }
}

void tabulate(const Recurrence& basis, double x, double step, double y, Index count, bool subtract,
              double* table) {
  (subtract ? tabulate_as<true> : tabulate_as<false>)(basis, x, step, y, count, table);
}

void tabulate_legendre(const LegendreRow* rows, Index terms, Index highest, double x, double step,
                       Index count, bool subtract, double* work, double* table) {
  for (Index first = 0; first < kBlock; first += kWidth) {
    const V number = lane_numbers<double>() + double(first),
            at = min(number, V(double(count))) * step + x;
    V last = select(number < double(count), V(1.0), V(0.0)), before(0.0);
    for (Index n = 0; n <= highest; ++n) {
      put(work + n * kBlock + first, last);
      const V next =
          at * last * (double(2 * n + 1) / double(n + 1)) - before * (double(n) / double(n + 1));
      before = last, last = next;
    }
  }
  for (Index row = 0; row < terms; ++row) {
    for (Index n = 0; n < kBlock; n += kWidth) {
      const V value = load(work + rows[row].degree * kBlock + n) * rows[row].factor;
      put(table + row * kBlock + n, subtract ? load(table + row * kBlock + n) - value : value);
    }
  }
}

void gram(const double* table, Index rows, double* sums) {
  // With sixteen registers, a whole tile would leave none for its operands.
  constexpr Index kWide = kWidth < 8 ? kTile / 2 : kTile, kSize = kTile * kWide;
  for (Index a = 0; a < rows; a += kTile) {
    for (Index b = 0; b < a + kTile; b += kWide) {
      V tile[kSize];
      const auto place = [=](Index n) {
        return sums + ((a + n / kWide) * rows + b + n % kWide) * kWidth;
      };
#pragma GCC unroll 16
      for (Index n = 0; n < kSize; ++n) tile[n] = load(place(n));
      for (Index x = 0; x < kBlock; x += kWidth) {
#pragma GCC unroll 16
        for (Index n = 0; n < kSize; ++n) {
          tile[n] += load(table + (a + n / kWide) * kBlock + x) *
                     load(table + (b + n % kWide) * kBlock + x);
        }
      }
#pragma GCC unroll 16
      for (Index n = 0; n < kSize; ++n) put(place(n), tile[n]);
    }
  }
}

void combine(const double* table, Index rows, const double* weights, double* values) {
  constexpr Index kChains = 8;
  for (Index x = 0; x < kBlock; x += kChains * kWidth) {
    V sums[kChains];
    for (Index c = 0; c < kChains; ++c) sums[c] = load(values + x + c * kWidth);
    for (Index row = 0; row < rows; ++row) {
      for (Index c = 0; c < kChains; ++c)
        sums[c] += load(table + row * kBlock + x + c * kWidth) * weights[row];
    }
    for (Index c = 0; c < kChains; ++c) put(values + x + c * kWidth, sums[c]);
  }
}

void project(const double* table, Index rows, const double* values, double* sums) {
  for (Index row = 0; row < rows; ++row) {
    V sum = load(sums + row * kWidth);
    for (Index x = 0; x < kBlock; x += kWidth)
      sum += load(table + row * kBlock + x) * load(values + x);
    put(sums + row * kWidth, sum);
  }
}

}  // namespace

template <simd::Level>
Kernels Kernels::at() {
  return {zernike::tabulate, zernike::tabulate_legendre, zernike::gram,
          zernike::combine,  zernike::project,           kWidth};
}

template Kernels Kernels::at<simd::kLevel>();

}  // namespace unshear::zernike
