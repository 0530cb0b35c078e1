// Substitution with sparse Cholesky factors, on numbers or on vectors of them.
#pragma once

#include <cstdint>

#include "simd/level.hpp"

namespace unshear::linalg {

using Node = std::int32_t;
inline constexpr Node kNoNode = -1;

// L by columns, without its unit diagonal.
template <class T>
struct Factors {
  Index size;
  const Node *order, *starts, *rows;
  const T *values, *inverse_diagonal;
};

// V is T, or a vector of T.
template <class V, class T>
void substitute(const Factors<T>& f, T* solution, T* workspace) {
  V *x = reinterpret_cast<V*>(solution), *work = reinterpret_cast<V*>(workspace);
  const V* values = reinterpret_cast<const V*>(f.values);
  const Node* rows = f.rows;
  // The factors are far larger than the caches.
  constexpr Index kAhead = 4096 / sizeof(V);
  const auto factor = [=](Index e, Index ahead) {
    if constexpr (sizeof(V) >= 32) platform::prefetch<platform::Cache::second>(values + e + ahead);
    return values[e];
  };
  for (Index i = 0; i < f.size; ++i) work[i] = x[f.order[i]];
  for (Index i = 0; i < f.size; ++i) {
    const V value = work[i];
    for (Index e = f.starts[i], end = f.starts[i + 1]; e < end; ++e)
      work[rows[e]] -= factor(e, kAhead) * value;
  }
  for (Index i = f.size - 1; i >= 0; --i) {
    V value = work[i] * reinterpret_cast<const V*>(f.inverse_diagonal)[i], other(T(0));
    Index e = f.starts[i + 1] - 1;
    for (; e > f.starts[i]; e -= 2) {
      value -= factor(e, -kAhead) * work[rows[e]];
      other += factor(e - 1, -kAhead) * work[rows[e - 1]];
    }
    if (e == f.starts[i]) other += factor(e, -kAhead) * work[rows[e]];
    x[f.order[i]] = work[i] = value - other;
  }
}

struct Kernels {
  void (*substitute)(const Factors<double>& factors, double* x, double* work);

  template <simd::Level>
  static Kernels at();
};

}  // namespace unshear::linalg
