#include "restore/noise/noise_rows.hpp"

#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;
using Floats = Vec<float>;
constexpr Index kFloats = kLanes<float>;

template <class T>
void residual(const T* map, const T* heads, const T* tails, const std::uint8_t* valid,
              const float* weights, Index count, T sign, double unit, float* __restrict out) {
  const T factor = T(unit);
  for (Index x = 0; x < count; ++x)
    out[x] = float((sign * map[x] - (heads[x] - tails[x])) * factor);
  for (Index x = 0; weights && x < count; ++x) out[x] *= std::sqrt(weights[x]);
  for (Index x = 0; valid && x < count; ++x) out[x] = valid[x] ? out[x] : 0;
}

UNSHEAR_FLATTEN void sum_blocks(View<const float> rows, BlockSums* out) {
  for (Index left = 0; left < rows.cols; left += kNoiseBlock) {
    Floats sum(0), magnitude(0), power(0), peak(0);
    for (Index y = 0; y < kNoiseBlock; ++y) {
      Floats own[4] = {0, 0, 0, 0};
      for (Index x = 0; x < kNoiseBlock; x += kFloats) {
        const Floats value = load(rows[y] + left + x);
        own[0] += value, own[1] += abs(value), own[2] += value * value,
            own[3] = max(own[3], abs(value));
      }
      sum += own[0], magnitude += own[1], power += own[2], peak = max(peak, own[3]);
    }
    *out++ = {reduce_add(sum), reduce_add(magnitude), reduce_add(power), reduce_max(peak)};
  }
}

template <class T>
void detrend(const T* row, Index count, double unit, const double* coefficients, double first,
             double step, float* __restrict out) {
  double c[kTrendDegree + 1];
  for (int k = 0; k <= kTrendDegree; ++k) c[k] = coefficients[k];
  static_assert(kTrendDegree == 6);
  for (int x = 0; x < int(count); ++x) {
    const double u = first + step * x, square = u * u,
                 trend =
                     ((c[6] * square + (c[5] * u + c[4])) * square + (c[3] * u + c[2])) * square +
                     (c[1] * u + c[0]);
    const float value = float(unit * row[x] - trend);
    out[x] = value == value ? value : 0;
  }
}

void add_scaled(const float* table, float factor, Index count, float* __restrict out) {
  for (Index x = 0; x < count; x += kFloats) put(out + x, load(out + x) + load(table + x) * factor);
}

UNSHEAR_FLATTEN TransferSums sum_transfer(const float* transfer, Index count) {
  Floats sum(0), inverse(0), weak(0);
  for (Index x = 0; x < count; x += kFloats) {
    const Floats passed = first_lanes<float>(load(transfer + x), count - x, INFINITY);
    sum += first_lanes<float>(passed, count - x, 0), inverse += 1 / passed;
    weak += where(passed < kWeakTransfer, Floats(1));
  }
  return {reduce_add(sum), reduce_add(inverse), reduce_add(weak)};
}

UNSHEAR_FLATTEN RingSums sum_ring(const float* bins, const float* transfer, Index count) {
  Floats all(0), weak(0);
  for (Index x = 0; x < count; x += kFloats) {
    const Floats bin = load(bins + x), passed = load(transfer + x),
                 power = first_lanes<float>(bin * bin * passed, count - x, 0);
    all += power, weak += where(passed < kWeakTransfer, power);
  }
  return {reduce_add(all), reduce_add(weak)};
}

UNSHEAR_FLATTEN double split_ring(float* bins, const float* transfer, Index count, float noise,
                                  RingFilter filter) {
  Floats left(0);
  const float inverse = 1 / noise;
  for (Index x = 0; x < count; x += kFloats) {
    const Floats bin = load(bins + x), passed = load(transfer + x);
    Floats ratio =
        larger(where(passed < kWeakTransfer, Floats(filter.weak_signal)), passed * filter.signal);
    ratio = larger(bin * bin * passed * inverse - (ratio + 1) * filter.outstanding, ratio);
    const Floats shared = 1 / ((ratio + 1) * passed);
    left += first_lanes<float>(ratio * shared, count - x, 0);
    put(bins + x, bin * first_lanes<float>(passed * shared, count - x, 1));
  }
  return reduce_add(left);
}

template <class T>
UNSHEAR_FLATTEN double spare(const float* row, Index stride, const float* limits, const T* known,
                             Index count, float* work, float* __restrict out) {
  for (Index x = 0; x < count + 2; x += kFloats) {
    const Floats above = load(row - stride + x - 1), own = load(row + x - 1),
                 below = load(row + stride + x - 1);
    put(work + x, above * above + own * own + below * below);
  }
  for (Index x = 0; x < count; x += kFloats) {
    const Floats power = load(work + x) + load(work + x + 1) + load(work + x + 2);
    put(out + x, load(row + x) * smaller(load(limits + x) * 9 / power, Floats(1)));
  }
  for (Index x = 0; known && x < count; ++x) out[x] = known[x] == known[x] ? out[x] : 0;
  double sums[kFloats] = {}, sum = 0;
  Index x = 0;
  for (; x + kFloats <= count; x += kFloats) {
    for (Index l = 0; l < kFloats; ++l) sums[l] += out[x + l];
  }
  for (; x < count; ++x) sum += out[x];
  for (const double part : sums) sum += part;
  return sum;
}

template <class T>
void subtract(const float* removed, Index count, double scale, T* __restrict row) {
  for (Index x = 0; x < count; ++x) row[x] -= T(removed[x]) * T(scale);
}

template <class T>
void add(T constant, Index count, T* row) {
  for (Index x = 0; x < count; ++x) row[x] += constant;
}

}  // namespace

template <class T>
template <simd::Level>
NoiseKernels<T> NoiseKernels<T>::at() {
  return {unshear::residual<T>,  unshear::sum_blocks, unshear::detrend<T>, unshear::add_scaled,
          unshear::sum_transfer, unshear::sum_ring,   unshear::split_ring, unshear::spare<T>,
          unshear::subtract<T>,  unshear::add<T>};
}

UNSHEAR_EMIT_KERNELS(NoiseKernels);

}  // namespace unshear
