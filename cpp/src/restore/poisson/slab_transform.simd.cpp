#include "restore/poisson/slab_transform.hpp"

#include <numbers>

#include "restore/tuning.hpp"
#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T>
constexpr Index kWidth = 2 * kLanes<T>;

// The pivots of a half block's columns, for the vector of modes at `first`.
template <class T>
UNSHEAR_INLINE const T* const* pivots_of(const Slab<T>& slab, Index half_block, Index first) {
  return first < slab.own[half_block] ? slab.pivots + half_block * kLanes<T> : slab.limits;
}

// Lane l takes lane l + by, or zero. Going through memory would stall on the stores.
template <class T>
UNSHEAR_INLINE Vec<T> shifted(Vec<T> values, Index by) {
  using Lane = xsimd::as_unsigned_integer_t<T>;
  using Lanes = xsimd::batch<Lane, typename Vec<T>::arch_type>;
  static constexpr Lane kNumbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  const Lanes sources = Lanes::load_unaligned(kNumbers) + Lane(by),
              inside = sources & Lane(kLanes<T> - 1);
  return select(xsimd::batch_bool_cast<T>(sources == inside), swizzle(values, inside),
                Vec<T>(T(0)));
}

// The vector at x of a row that has zeros before and after its `count` samples.
template <class T>
UNSHEAR_INLINE Vec<T> load_padded(const T* row, Index count, Index x) {
  constexpr Index V = kLanes<T>;
  if (x >= 0 && x + V <= count) return load(row + x);
  if (x <= -V || x >= count) return T(0);
  if (count >= V)
    return x < 0 ? shifted<T>(load(row), x) : shifted<T>(load(row + count - V), x - count + V);
  T workspace[V];
  for (Index l = 0; l < V; ++l) workspace[l] = x + l >= 0 && x + l < count ? row[x + l] : T(0);
  return load(workspace);
}

template <class T>
bool is_large(const Slab<T>& slab) {
  return slab.modes * slab.cols * Index{sizeof(T)} > tuning::kSecondCacheBytes;
}

template <class T>
UNSHEAR_FLATTEN void divergence(const Slab<T>& slab, const T* across, T x_sign, const T* above,
                                const T* below, T y_sign, Index slot, const Index* ahead) {
  constexpr Index V = kLanes<T>;
  const Index shear = slab.shear, cols = slab.cols, edges = cols - shear, pitch = slab.pitch;
  const T *next_across = across + ahead[0], *next_below = below + ahead[1];
  const Index ahead_in_slab = is_large(slab) ? ahead[2] : 0;
  T* to = slab.data + slot * kWidth<T>;
  Index x = 0, step = V;
  const auto write = [&](Vec<T> along_x, Vec<T> along_y) {
    if (sizeof(Vec<T>) == 64 || x * sizeof(T) % 64 == 0) {
      prefetch(next_across + x, cols);
      prefetch(next_below + x, cols);
      if (ahead_in_slab) prefetch(to + ahead_in_slab);
    }
    put(to, along_x * x_sign + along_y * y_sign);
    x += V;
    to += step;
    step = pitch - step;
  };
  const auto edge = [&](Index at) { return load_padded(across, edges, at); };
  const auto along_y = [&] { return load(above + x) - load(below + x); };
  // Each stretch of the row checks only the ends that it can cross.
  while (x < shear && x + V <= edges) write(edge(x - shear) - load(across + x), along_y());
  while (x + V <= edges) write(load(across + x - shear) - load(across + x), along_y());
  while (x >= shear && x + V <= cols) write(load(across + x - shear) - edge(x), along_y());
  while (x < cols || step != V)
    write(edge(x - shear) - edge(x), load_padded(above, cols, x) - load_padded(below, cols, x));
}

// A block's step of elimination or substitution, with its columns in the lanes. Each column depends
// on the one `reach` further on. It calls run(pivot, carried, keep), which take the half of the
// block and the mode. `work` has room for the block.
template <class T, class Run>
UNSHEAR_INLINE void sweep_columns(const Slab<T>& slab, Index block, Index reach, T* work, Run run) {
  constexpr Index V = kLanes<T>;
  const Index pitch = slab.ring + V, x = block * kWidth<T>, own = int(x) % int(slab.ring);
  const auto in_ring = [&](Index at) {
    return slab.carried + (at < 0 ? at + slab.ring : at < slab.ring ? at : at - slab.ring);
  };
  const T* const from[] = {in_ring(own + reach), in_ring(own + V + reach)};
  T* const to = slab.carried + own;
  const auto carried = [&](Index h, Index k) { return load(from[h] + k * pitch); };
  const auto keep = [&](Index h, Index k, Vec<T> value) {
    put(to + k * pitch + h * V, value);
    return value;
  };
  const T* const* pivots = slab.pivots + x;
  if (pivots[0] == pivots[V - 1] && pivots[V] == pivots[2 * V - 1]) {
    const T* const shared[] = {pivots[0], pivots[V]};
    run([&](Index h, Index k) { return Vec<T>(shared[h][k]); }, carried, keep);
  } else {
    for (Index k = 0; k < slab.modes; k += V) {
      for (Index h = 0; h < 2; ++h) {
        Vec<T> tile[V];
        for (Index l = 0; l < V; ++l) tile[l] = load(pivots[h * V + l] + k);
        transpose<T>(tile);
        for (Index l = 0; l < V; ++l) put(work + (2 * (k + l) + h) * V, tile[l]);
      }
    }
    run([&](Index h, Index k) { return load(work + (2 * k + h) * V); }, carried, keep);
  }
  if (own > 0 || slab.shear % V == 0) return;
  for (Index k = 0; k < slab.rows; ++k) put(to + k * pitch + slab.ring, load(to + k * pitch));
}

// Makhoul: with the even rows first and the odd rows after them in reverse, the cosine transform
// is w^k Z[k] + w^-k Z[-k], up to a factor that the signs of `divergence` carry. It calls
// out(k, Z[k], coefficient) once for each k.
template <class T, class Out>
UNSHEAR_INLINE void to_cosines(const Slab<T>& slab, ComplexVec<T>* bins, Out out) {
  using C = ComplexVec<T>;
  out(0, bins[0], bins[0] + bins[0]);
  Index k = 1, mirror = slab.rows - 1;
  for (; k < mirror; ++k, --mirror) {
    C &a = bins[slab.slots[k]], &b = bins[slab.slots[mirror]];
    const C sum = a + b, step = a - b, root = C::all(slab.roots + 2 * k);
    out(k, a, (sum * root.re).plus_i(step * root.im));
    out(mirror, b, (sum * -root.im).plus_i(step * root.re));
  }
  if (k > mirror) return;
  C& middle = bins[slab.slots[k]];
  out(k, middle, middle * Vec<T>(std::numbers::sqrt2_v<T>));
}

template <class T, class In>
UNSHEAR_INLINE void from_cosines(const Slab<T>& slab, In in, ComplexVec<T>* bins) {
  using C = ComplexVec<T>;
  bins[0] = in(0);
  Index k = 1, mirror = slab.rows - 1;
  for (; k < mirror; ++k, --mirror) {
    const C a = in(k), b = in(mirror), root = C::all(slab.roots + 2 * k);
    const C even = a * root.re - b * root.im, odd = a * root.im + b * root.re;
    bins[k] = even.minus_i(odd);
    bins[mirror] = even.plus_i(odd);
  }
  if (k == mirror) bins[k] = in(k) * Vec<T>(std::numbers::sqrt2_v<T>);
}

template <class T>
UNSHEAR_FLATTEN void eliminate(const Slab<T>& given, Index block, T* workspace) {
  using C = ComplexVec<T>;
  constexpr Index V = kLanes<T>;
  const Slab<T> slab = given;
  T* to = slab.data + block * slab.pitch;
  C* const bins = as<C>(to);
  if (slab.ring) {
    return sweep_columns(
        slab, block, -slab.shear, workspace, [&](auto pivot, auto carried, auto keep) {
          to_cosines(slab, bins, [&](Index k, C& place, C given) {
            prefetch(reinterpret_cast<const T*>(&place) + slab.pitch);
            const Vec<T> first = keep(0, k, (given.re + carried(0, k)) * pivot(0, k));
            place = {first, keep(1, k, (given.im + carried(1, k)) * pivot(1, k))};
          });
        });
  }
  to_cosines(slab, bins, [&](Index k, C&, C value) { as<C>(workspace)[k] = value; });
  for (Index half = 0; half < 2; ++half) {
    const Index* carries = slab.carries + (2 * block + half) * V;
    for (Index first = 0; first < slab.modes; first += V) {
      const T* const* pivots = pivots_of(slab, 2 * block + half, first);
      Vec<T> tile[V];
#pragma GCC unroll 16
      for (Index l = 0; l < V; ++l) tile[l] = load(workspace + (2 * (first + l) + half) * V);
      transpose<T>(tile);
#pragma GCC unroll 16
      for (Index l = 0; l < V; ++l, to += V) {
        T* carried = slab.carried + first + carries[l];
        const Vec<T> value = (tile[l] + load(carried)) * load(pivots[l] + first);
        put(carried, value);
        put(to, value);
      }
    }
  }
}

template <class T>
UNSHEAR_FLATTEN void substitute(const Slab<T>& given, Index block, T* spectrum) {
  using C = ComplexVec<T>;
  constexpr Index V = kLanes<T>;
  const Slab<T> slab = given;
  C* const bins = as<C>(spectrum);
  if (slab.ring) {
    const C* modes = as<C>(slab.data + block * slab.pitch);
    return sweep_columns(slab, block, slab.shear, spectrum + slab.pitch,
                         [&](auto pivot, auto carried, auto keep) {
                           const auto solved = [&](Index k) -> C {
                             const C& given = modes[slab.slots[k]];
                             prefetch(reinterpret_cast<const T*>(&given) - slab.pitch);
                             const Vec<T> last = keep(1, k, given.im + carried(1, k) * pivot(1, k));
                             return {keep(0, k, given.re + carried(0, k) * pivot(0, k)), last};
                           };
                           from_cosines(slab, solved, bins);
                         });
  }
  for (Index half = 1; half >= 0; --half) {
    const Index* carries = slab.carries + (2 * block + half) * V;
    const T* from = slab.data + block * slab.pitch + half * V * slab.modes;
    for (Index first = 0; first < slab.modes; first += V, from += V * V) {
      const T* const* pivots = pivots_of(slab, 2 * block + half, first);
      Vec<T> tile[V];
#pragma GCC unroll 16
      for (Index l = V - 1; l >= 0; --l) {
        T* carried = slab.carried + first + carries[l];
        tile[l] = load(from + l * V) + load(carried) * load(pivots[l] + first);
        put(carried, tile[l]);
      }
      transpose<T>(tile);
#pragma GCC unroll 16
      for (Index l = 0; l < V; ++l) put(spectrum + (2 * (first + l) + half) * V, tile[l]);
    }
  }
  from_cosines(slab, [&](Index k) { return bins[k]; }, bins);
}

template <class T>
void read_row(const Slab<T>& shape, const T* data, Index slot, Index next_slot, T* row) {
  const Slab<T> slab = shape;
  const T* from = data + slot * kWidth<T>;
  const Index ahead = is_large(slab) ? (next_slot - slot) * kWidth<T> : 0;
  Index x = 0;
  for (; x + kWidth<T> <= slab.cols; x += kWidth<T>, from += slab.pitch) {
    if (ahead) prefetch(from + ahead), prefetch(from + ahead + kLanes<T>);
    put(row + x, load(from));
    put(row + x + kLanes<T>, load(from + kLanes<T>));
  }
  for (Index l = 0; x + l < slab.cols; ++l) row[x + l] = from[l];
}

}  // namespace

template <class T>
template <simd::Level>
SlabKernels<T> SlabKernels<T>::at() {
  return {unshear::divergence<T>, unshear::eliminate<T>, unshear::substitute<T>,
          unshear::read_row<T>};
}

UNSHEAR_EMIT_KERNELS(SlabKernels);

}  // namespace unshear
