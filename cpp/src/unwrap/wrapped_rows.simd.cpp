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
UNSHEAR_FLATTEN bool agree(const T* a, const T* b, Index count, T whole) {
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
UNSHEAR_FLATTEN T peak(const T* row, Index count) {
  Vec<T> largest(T(0));
  each_vector<T>(count, [&](auto get, auto) {
    const Vec<T> size = abs(get(row));
    largest = select(size > largest, size, largest);
  });
  return reduce_max(largest);
}

template <class T>
void lift(const T* phase, const float* cycles, const std::int32_t* turns, Index count,
          T* __restrict out) {
  for (Index x = 0; x < count; ++x) {
    const double own = (cycles[x] - phase[x] * (1 / kTwoPi) + kRounder<double>)-kRounder<double>;
    out[x] = T(phase[x] + kTwoPi * (own == own ? own + turns[x] : 0));
  }
}

using Phasors = ComplexVec<float>;
constexpr Index kStep = kLanes<float>;

template <class T>
UNSHEAR_FLATTEN void to_phasors(const T* phase, Index count, float* __restrict cycles, float* real,
                                float* imaginary) {
  for (Index x = 0; x < count; ++x) {
    const T whole = phase[x] * T(1 / kTwoPi);
    cycles[x] = float(whole - ((whole + kRounder<T>)-kRounder<T>));
  }
  for (Index x = 0; x < count; x += kStep) {
    const Vec<float> angle = first_lanes<float>(load(cycles + x), count - x, NAN), zero(0),
                     square = angle * angle;
    // Of half the angle, to 1e-4, which is all that a guide needs.
    const Vec<float> sine = angle * (square * (square * 2.3245F - 5.1368F) + 3.14064F),
                     cosine =
                         square * (square * (square * -1.2220F + 4.0412F) - 4.93392F) + 0.99999F;
    put(real + x, select(isnan(angle), zero, cosine * cosine - sine * sine));
    put(imaginary + x, select(isnan(angle), zero, 2 * sine * cosine));
  }
}

UNSHEAR_FLATTEN void add_residues(const float* above, const float* below, Index count,
                                  float* sums) {
  for (Index x = 0; x < count; x += kStep) {
    const Vec<float> a = load(above + x), b = load(above + x + 1), c = load(below + x + 1),
                     d = load(below + x),
                     charge = nearest<float>(b - a) + nearest<float>(c - b) -
                              nearest<float>(c - d) - nearest<float>(d - a);
    put(sums + x,
        load(sums + x) + first_lanes<float>(larger(abs(charge), Vec<float>(0)), count - x, 0));
  }
}

UNSHEAR_FLATTEN void add_steps(const float* from_real, const float* from_imaginary,
                               const float* to_real, const float* to_imaginary, Index count,
                               float* real, float* imaginary) {
  for (Index x = 0; x < count; x += kStep) {
    const Phasors step = Phasors{load(to_real + x), load(to_imaginary + x)} *
                         Phasors{load(from_real + x), -load(from_imaginary + x)};
    put(real + x, load(real + x) + step.re), put(imaginary + x, load(imaginary + x) + step.im);
  }
}

UNSHEAR_FLATTEN void smooth(float* real, float* imaginary, Index stride, Index count,
                            const float* factor_real, const float* factor_imaginary,
                            Index factor_stride, float* work) {
  const auto factor_at = [&](Index n) {
    const Index at = n / kGuideCell * factor_stride;
    return Phasors{load(factor_real + at), load(factor_imaginary + at)};
  };
  Phasors *ahead = as<Phasors>(work), *own = ahead + count, carried{0, 0};
  for (Index n = 0; n < count; ++n) {
    prefetch(real + n * stride + 2 * kStep), prefetch(imaginary + n * stride + 2 * kStep);
    own[n] = {load(real + n * stride), load(imaginary + n * stride)};
    ahead[n] = carried = own[n] + carried * factor_at(n);
  }
  carried = {0, 0};
  for (Index n = count - 1; n >= 0; --n) {
    const Phasors factor = factor_at(n), behind = carried * factor.conj();
    const Vec<float> share = sqrt(factor.re * factor.re + factor.im * factor.im);
    const Phasors mean = (ahead[n] + behind) * ((1 - share) / (1 + share));
    put(real + n * stride, mean.re), put(imaginary + n * stride, mean.im);
    carried = own[n] + behind;
  }
}

UNSHEAR_FLATTEN void to_polar(float* real, const float* imaginary, Index count, float* cycles) {
  for (Index x = 0; x < count; x += kStep) {
    const Phasors z{load(real + x), load(imaginary + x)};
    put(cycles + x, phase(z) + load(cycles + x) * 0), put(real + x, z.re * z.re + z.im * z.im);
  }
}

}  // namespace

template <class T>
template <simd::Level>
UnwrapKernels<T> UnwrapKernels<T>::at() {
  return {unshear::follow<T>, unshear::agree<T>,      unshear::peak<T>,
          unshear::lift<T>,   unshear::to_phasors<T>, unshear::add_residues,
          unshear::add_steps, unshear::smooth,        unshear::to_polar};
}

UNSHEAR_EMIT_KERNELS(UnwrapKernels);

}  // namespace unshear
