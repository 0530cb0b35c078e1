#include "simd/lanes.hpp"

#include "simd/vec.hpp"

namespace unshear::simd {
namespace {

// The hardware does not prefetch down a column, so we do, this many rows ahead.
constexpr Index kRowsAhead = 12;

template <class T>
UNSHEAR_INLINE void prefetch_row(View<T> view, Index y) {
  if (y >= view.rows) return;
  for (Index x = 0; x < view.cols; x += 64 / sizeof(T)) prefetch(view[y] + x);
  prefetch(view[y] + view.cols - 1);
}

template <class T>
void gather_rows(const T* const* rows, Index count, T* batch) {
  constexpr Index V = kLanes<T>;
  Index n = 0;
  for (; n + V <= count; n += V) {
    Vec<T> tile[V];
    for (Index l = 0; l < V; ++l) tile[l] = load(rows[l] + n);
    transpose<T>(tile);
    for (Index l = 0; l < V; ++l) put(batch + (n + l) * V, tile[l]);
  }
  for (; n < count; ++n) {
    for (Index l = 0; l < V; ++l) batch[n * V + l] = rows[l][n];
  }
}

template <class T>
void scatter_rows(const T* batch, Index count, T* const* rows) {
  constexpr Index V = kLanes<T>;
  Index n = 0;
  for (; n + V <= count; n += V) {
    Vec<T> tile[V];
    for (Index l = 0; l < V; ++l) tile[l] = load(batch + (n + l) * V);
    transpose<T>(tile);
    for (Index l = 0; l < V; ++l) put(rows[l] + n, tile[l]);
  }
  for (; n < count; ++n) {
    for (Index l = 0; l < V; ++l) rows[l][n] = batch[n * V + l];
  }
}

template <class T>
void gather_columns(View<const T> columns, T* batches, Index pitch) {
  constexpr Index V = kLanes<T>;
  for (Index y = 0; y < columns.rows; ++y) {
    prefetch_row(columns, y + kRowsAhead);
    const T* row = columns[y];
    T* to = batches + y * V;
    Index x = 0;
    for (; x + V <= columns.cols; x += V, to += pitch) put(to, load(row + x));
    if (x == columns.cols) continue;
    for (Index l = 0; l < V; ++l) to[l] = x + l < columns.cols ? row[x + l] : T(0);
  }
}

template <class T>
void scatter_columns(const T* batches, Index pitch, View<T> columns) {
  constexpr Index V = kLanes<T>;
  for (Index y = 0; y < columns.rows; ++y) {
    prefetch_row(columns, y + kRowsAhead);
    T* row = columns[y];
    const T* from = batches + y * V;
    Index x = 0;
    for (; x + V <= columns.cols; x += V, from += pitch) put(row + x, load(from));
    for (Index l = 0; x + l < columns.cols; ++l) row[x + l] = from[l];
  }
}

}  // namespace

template <class T>
template <Level>
LaneKernels<T> LaneKernels<T>::at() {
  return {kLanes<T>, simd::gather_rows<T>, simd::scatter_rows<T>, simd::gather_columns<T>,
          simd::scatter_columns<T>};
}

UNSHEAR_EMIT_KERNELS(LaneKernels);

}  // namespace unshear::simd
