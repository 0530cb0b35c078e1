#include "unwrap/wrapped_rows.hpp"

#include "simd/polar.hpp"

namespace unshear {
namespace {

using namespace simd;

// Calls visit(get, set) for each vector of `count` pixels. get and set pad the last one.
template <class T, class Visit>
UNSHEAR_INLINE void each_vector(Index count, Visit visit) {
  constexpr Index V = kLanes<T>;
  Index x = 0;
  for (; x + V <= count; x += V) {
    visit([x](const T* from) { return load(from + x); },
          [x](T* to, Vec<T> value) { put(to + x, value); });
  }
  if (x == count) return;
  T workspace[V] = {};
  visit(
      [&](const T* from) {
        for (Index l = 0; x + l < count; ++l) workspace[l] = from[x + l];
        return load(workspace);
      },
      [&](T* to, Vec<T> value) {
        put(workspace, value);
        for (Index l = 0; x + l < count; ++l) to[x + l] = workspace[l];
      });
}

template <class T>
[[gnu::flatten]] void turns(const T* a, const T* b, Index count, T* out) {
  each_vector<T>(
      count, [=](auto get, auto set) { set(out, nearbyint((get(a) - get(b)) * T(1 / kTwoPi))); });
}

template <class T>
Index follow(const T* row, Index count, T whole, T* out) {
  constexpr Index V = kLanes<T>;
  // In two parts, because a float cannot hold many turns exactly.
  T high, low;
  const auto lift = [&] {
    high = T(kTwoPi * whole);
    low = sizeof(T) < sizeof(double) ? T(kTwoPi * whole - high) : 0;
  };
  lift();
  out[0] = row[0] + low + high;
  for (Index x = 1; x < count; x += V) {
    if (x + V <= count && all(abs(load(row + x - 1) - load(row + x)) * T(1 / kTwoPi) <= T(0.5))) {
      put(out + x, load(row + x) + low + high);
      continue;
    }
    for (Index n = x; n < x + V && n < count; ++n) {
      if (row[n] != row[n]) return n;
      whole += ((row[n - 1] - row[n]) * T(1 / kTwoPi) + kRounder<T>)-kRounder<T>;
      lift();
      out[n] = row[n] + low + high;
    }
  }
  return count;
}

template <class T>
[[gnu::flatten]] bool agree(const T* a, const T* b, Index count, T whole) {
  Vec<T> farthest(T(0));
  Index x = 0;
  for (; x + kLanes<T> <= count; x += kLanes<T>) {
    farthest = max(farthest, abs(nearest<T>((load(a + x) - load(b + x)) * T(1 / kTwoPi)) - whole));
  }
  for (; x < count; ++x)
    farthest = max(farthest, abs(nearest<T>((a[x] - b[x]) * T(1 / kTwoPi)) - whole));
  return all(farthest == T(0));
}

template <class T>
[[gnu::flatten]] T peak(const T* row, Index count) {
  Vec<T> largest(T(0));
  each_vector<T>(count, [&](auto get, auto) {
    const Vec<T> size = abs(get(row));
    largest = select(size > largest, size, largest);
  });
  return reduce_max(largest);
}

template <class T>
[[gnu::flatten]] void roughness(const T* above, const T* row, const T* below, Index count, T* out) {
  each_vector<T>(count - 2, [=](auto get, auto set) {
    const Vec<T> centre = get(row + 1);
    const auto step = [&](const T* neighbour) {
      const Vec<T> cycles = (get(neighbour) - centre) * T(1 / kTwoPi);
      return cycles - nearest<T>(cycles);
    };
    const Vec<T> bends[] = {step(row) + step(row + 2), step(above + 1) + step(below + 1),
                            step(above) + step(below + 2), step(above + 2) + step(below)};
    Vec<T> sum(T(0));
    for (const Vec<T> bend : bends) sum += select(bend == bend, bend * bend, Vec<T>(T(1) / 16));
    set(out + 1, sqrt(sum));
  });
}

}  // namespace

template <class T>
template <simd::Level>
UnwrapKernels<T> UnwrapKernels<T>::at() {
  return {unshear::turns<T>, unshear::follow<T>, unshear::agree<T>, unshear::peak<T>,
          unshear::roughness<T>};
}

UNSHEAR_EMIT_KERNELS(UnwrapKernels);

}  // namespace unshear
