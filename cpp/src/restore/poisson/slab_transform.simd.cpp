#include "restore/poisson/slab_transform.hpp"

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
[[gnu::flatten]] void divergence(const Slab<T>& slab, const T* across, T x_sign, const T* above,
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

// A block's step of elimination or substitution, with its columns in the lanes.
template <class T>
class ColumnSweep {
 public:
  // Each column depends on the one `reach` further on. `work` has room for the block.
  UNSHEAR_INLINE ColumnSweep(const Slab<T>& slab, Index block, Index reach, T* work)
      : limits_(slab.limits[0]), pitch_(slab.ring + kLanes<T>) {
    for (Index h = 0; h < 2; ++h) {
      const Index x = (2 * block + h) * kLanes<T>, at = x % slab.ring;
      const T* const* pivots = slab.pivots + x;
      Half& half = halves_[h] = {slab.carried + (x + reach + slab.ring) % slab.ring,
                                 slab.carried + at,
                                 pivots[0],
                                 nullptr,
                                 slab.own[2 * block + h],
                                 at == 0 ? slab.ring : 0};
      bool alike = true;
      for (Index l = 1; l < kLanes<T>; ++l) alike &= pivots[l] == pivots[0];
      if (alike) continue;
      T* mixed = work + h * slab.modes * kLanes<T>;
      for (Index k = 0; k < half.own; k += kLanes<T>) {
        Vec<T> tile[kLanes<T>];
        for (Index l = 0; l < kLanes<T>; ++l) tile[l] = load(pivots[l] + k);
        transpose<T>(tile);
        for (Index l = 0; l < kLanes<T>; ++l) put(mixed + (k + l) * kLanes<T>, tile[l]);
      }
      half.mixed = mixed;
    }
  }

  UNSHEAR_INLINE ComplexVec<T> eliminate(Index k, ComplexVec<T> given) const {
    const Vec<T> first = keep(0, k, (given.re + carried(0, k)) * pivot(0, k));
    return {first, keep(1, k, (given.im + carried(1, k)) * pivot(1, k))};
  }
  UNSHEAR_INLINE ComplexVec<T> substitute(Index k, ComplexVec<T> given) const {
    const Vec<T> last = keep(1, k, given.im + carried(1, k) * pivot(1, k));
    return {keep(0, k, given.re + carried(0, k) * pivot(0, k)), last};
  }

 private:
  struct Half {
    const T* from;
    T* to;
    // The pivots of all its columns, or if they differ, a vector for each mode.
    const T *pivots, *mixed;
    Index own, again;
  };

  UNSHEAR_INLINE Vec<T> pivot(Index h, Index k) const {
    const Half& half = halves_[h];
    if (k >= half.own) return limits_[k];
    return half.mixed ? load(half.mixed + k * kLanes<T>) : Vec<T>(half.pivots[k]);
  }
  UNSHEAR_INLINE Vec<T> carried(Index h, Index k) const {
    return load(halves_[h].from + k * pitch_);
  }
  UNSHEAR_INLINE Vec<T> keep(Index h, Index k, Vec<T> value) const {
    put(halves_[h].to + k * pitch_, value);
    if (halves_[h].again) put(halves_[h].to + k * pitch_ + halves_[h].again, value);
    return value;
  }

  const T* limits_;
  Index pitch_;
  Half halves_[2];
};

// Makhoul: with the even rows first and the odd rows after them in reverse, the cosine transform
// is w^k Z[k] + w^-k Z[-k], up to a factor that the signs of `divergence` carry.
template <class T, class Out>
UNSHEAR_INLINE void to_cosines(const Slab<T>& slab, const ComplexVec<T>* bins, Out out) {
  using C = ComplexVec<T>;
  out(0, bins[0] + bins[0]);
  for (Index k = 1; 2 * k <= slab.rows; ++k) {
    const Index mirror = slab.rows - k;
    const C a = bins[slab.slots[k]], b = bins[slab.slots[mirror]], sum = a + b, step = a - b;
    const C root = C::all(slab.roots + 2 * k);
    out(k, (sum * root.re).plus_i(step * root.im));
    out(mirror, (sum * -root.im).plus_i(step * root.re));
  }
}

template <class T, class In>
UNSHEAR_INLINE void from_cosines(const Slab<T>& slab, In in, ComplexVec<T>* bins) {
  using C = ComplexVec<T>;
  bins[0] = in(0);
  for (Index k = 1; 2 * k <= slab.rows; ++k) {
    const Index mirror = slab.rows - k;
    const C a = in(k), b = in(mirror);
    bins[k] = a.minus_i(b) * C::all(slab.roots + 2 * k).conj();
    bins[mirror] = b.minus_i(a) * C::all(slab.roots + 2 * mirror).conj();
  }
}

template <class T>
[[gnu::flatten]] void eliminate(const Slab<T>& given, Index block, T* workspace) {
  using C = ComplexVec<T>;
  constexpr Index V = kLanes<T>;
  const Slab<T> slab = given;
  T* to = slab.data + block * slab.pitch;
  C* const bins = as<C>(to);
  if (slab.ring) {
    const ColumnSweep<T> sweep(slab, block, -slab.shear, workspace);
    return to_cosines(slab, bins,
                      [&](Index k, C value) { bins[slab.slots[k]] = sweep.eliminate(k, value); });
  }
  to_cosines(slab, bins, [&](Index k, C value) { as<C>(workspace)[k] = value; });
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
[[gnu::flatten]] void substitute(const Slab<T>& given, Index block, T* spectrum) {
  using C = ComplexVec<T>;
  constexpr Index V = kLanes<T>;
  const Slab<T> slab = given;
  C* const bins = as<C>(spectrum);
  if (slab.ring) {
    const ColumnSweep<T> sweep(slab, block, slab.shear, spectrum + slab.pitch);
    const C* modes = as<C>(slab.data + block * slab.pitch);
    return from_cosines(
        slab, [&](Index k) { return sweep.substitute(k, modes[slab.slots[k]]); }, bins);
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
