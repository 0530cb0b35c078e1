#include "linalg/products.hpp"

#include "simd/vec.hpp"

namespace unshear::linalg {
namespace {

using namespace simd;
using V = Vec<double>;
constexpr Index kWidth = kLanes<double>;

void gram(const double* table, Index rows, double* sums) {
  // With sixteen registers, a whole tile would leave none for its operands.
  constexpr Index kWide = kWidth < 8 ? kGramTile / 2 : kGramTile, kSize = kGramTile * kWide;
  for (Index a = 0; a < rows; a += kGramTile) {
    for (Index b = 0; b < a + kGramTile; b += kWide) {
      V tile[kSize];
      const auto place = [=](Index n) {
        return sums + ((a + n / kWide) * rows + b + n % kWide) * kWidth;
      };
#pragma GCC unroll 16
      for (Index n = 0; n < kSize; ++n) tile[n] = load(place(n));
      for (Index x = 0; x < kGramBlock; x += kWidth) {
#pragma GCC unroll 16
        for (Index n = 0; n < kSize; ++n) {
          tile[n] += load(table + (a + n / kWide) * kGramBlock + x) *
                     load(table + (b + n % kWide) * kGramBlock + x);
        }
      }
#pragma GCC unroll 16
      for (Index n = 0; n < kSize; ++n) put(place(n), tile[n]);
    }
  }
}

template <Index Rows>
UNSHEAR_INLINE void multiply_rows(Strided left, View<const double> right, View<double> out,
                                  Index top) {
  constexpr Index kVectors = kProductColumns / kWidth;
  for (Index x = 0; x < out.cols; x += kProductColumns) {
    V sums[Rows * kVectors];
    const auto place = [&](Index n) { return out[top + n / kVectors] + x + n % kVectors * kWidth; };
#pragma GCC unroll 16
    for (Index n = 0; n < Rows * kVectors; ++n) sums[n] = load(place(n));
    for (Index k = 0; k < right.rows; ++k) {
#pragma GCC unroll 16
      for (Index n = 0; n < Rows * kVectors; ++n)
        sums[n] += load(right[k] + x + n % kVectors * kWidth) *
                   left.data[(top + n / kVectors) * left.down + k * left.across];
    }
#pragma GCC unroll 16
    for (Index n = 0; n < Rows * kVectors; ++n) put(place(n), sums[n]);
  }
}

void multiply_add(Strided left, View<const double> right, View<double> out) {
  Index top = 0;
  for (; top + kWidth <= out.rows; top += kWidth) multiply_rows<kWidth>(left, right, out, top);
  for (; top < out.rows; ++top) multiply_rows<1>(left, right, out, top);
}

// Four rows at a time share their loads of x. The way back finds the factor in the cache.
void solve_packed(const double* factor, Index size, double* x) {
  constexpr Index kRows = 4, kAhead = 1024;
  const auto row = [=](Index i) { return factor + i * (i + 1) / 2; };
  const auto finish_forward = [=](Index i, Index from, double sum) {
    for (Index j = from; j < i; ++j) sum += row(i)[j] * x[j];
    x[i] = (x[i] - sum) * row(i)[i];
  };
  const auto start_back = [=](Index i, Index from) {
    x[i] *= row(i)[i];
    for (Index j = from; j < i; ++j) x[j] -= row(i)[j] * x[i];
  };
  const Index whole = size / kRows * kRows;
  for (Index i = 0; i < whole; i += kRows) {
    const double *rows[] = {row(i), row(i + 1), row(i + 2), row(i + 3)},
                 *next = rows[3] + kAhead / 2;
    V sums[] = {0.0, 0.0, 0.0, 0.0};
    Index j = 0;
    for (; j + kWidth <= i; j += kWidth) {
      for (Index line = 0; line < kRows * kWidth; line += 8) prefetch(next + kRows * j + line);
      for (Index r = 0; r < kRows; ++r) sums[r] += load(rows[r] + j) * load(x + j);
    }
    for (Index r = 0; r < kRows; ++r) finish_forward(i + r, j, reduce_add(sums[r]));
  }
  for (Index i = whole; i < size; ++i) finish_forward(i, 0, 0);
  for (Index i = size - 1; i >= whole; --i) start_back(i, 0);
  for (Index i = whole - kRows; i >= 0; i -= kRows) {
    const Index end = i / kWidth * kWidth;
    for (Index r = kRows - 1; r >= 0; --r) start_back(i + r, end);
    const double* rows[] = {row(i), row(i + 1), row(i + 2), row(i + 3)};
    const V known[] = {x[i], x[i + 1], x[i + 2], x[i + 3]};
    for (Index j = end - kWidth; j >= 0; j -= kWidth) {
      put(x + j, load(x + j) - (load(rows[0] + j) * known[0] + load(rows[1] + j) * known[1]) -
                     (load(rows[2] + j) * known[2] + load(rows[3] + j) * known[3]));
    }
  }
}

}  // namespace

template <simd::Level>
ProductKernels ProductKernels::at() {
  return {linalg::gram, linalg::multiply_add, linalg::solve_packed, kWidth};
}

template ProductKernels ProductKernels::at<simd::kLevel>();

}  // namespace unshear::linalg
