#include "fringes/pixel_rows.hpp"

#include "fringes/camera_frame.hpp"
#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T, class P>
T convert_row(const P* __restrict raw, Index count, const Survey& survey, double scale,
              T* __restrict out) {
  using Wide = std::conditional_t<sizeof(P) <= 2, T, double>;
  const Wide centre = Wide(survey.centre), factor = Wide(scale);
  if (!survey.has_marks()) {
    if constexpr (sizeof(P) <= 2) {
      P peak = 0;
      for (Index x = 0; x < count; ++x) {
        out[x] = T(raw[x]) - centre;
        peak = raw[x] > peak ? raw[x] : peak;
      }
      return T(peak) - centre;
    }
    for (Index x = 0; x < count; ++x) out[x] = T((Wide(raw[x]) - centre) * factor);
    return 0;
  }
  // No value is at least NaN.
  const Wide low = Wide(survey.low), high = survey.high < INFINITY ? Wide(survey.high) : Wide(NAN);
  for (Index x = 0; x < count; ++x) {
    const Wide value = Wide(raw[x]);
    out[x] = T(((((value < low) | (value >= high)) ? Wide(NAN) : value) - centre) * factor);
  }
  return 0;
}

template <class T>
T convert(AnyInput image, Index y, const Survey& survey, double scale, T* out) {
  return with_pixels(
      image, [&](auto pixels) { return convert_row(pixels[y], pixels.cols, survey, scale, out); });
}

template <class T>
auto calibrate(T* row, Index count, const T* dark, T scale, const T* gains, const T* shifts) ->
    typename PixelKernels<T>::Scan {
  using V = Vec<T>;
  constexpr T kLargest = T(1e12);
  const auto odd = lane_numbers<T>() != T(2) * floor(lane_numbers<T>() * T(0.5));
  const V gain = select(odd, V(gains[1]), V(gains[0])),
          shift = select(odd, V(shifts[1]), V(shifts[0]));
  V peak(-kLargest), size(T(0)), sum(T(0));
  for (Index x = 0; x < count; x += kLanes<T>) {
    const V raw = first_lanes<T>(load(row + x), count - x, 0), level = dark ? load(dark + x) : V(0);
    V value = (raw - level * scale) * gain + shift;
    peak = larger(raw + level * T(0), peak);
    size = larger(abs(value), size);
    value = smaller(V(kLargest), larger(V(-kLargest), value));
    sum += value;
    put(row + x, value);
  }
  return {reduce_max(peak), any(isnan(sum)), any(size > kLargest)};
}

// Rows take the two offsets in turn, and half of them measure the deficit.
template <class T>
UNSHEAR_FLATTEN void compare(View<const T> band, const Index* offsets, T* excess, T* deficit) {
  using V = Vec<T>;
  const V bottom{T(-INFINITY)};
  const Index u = offsets[0], v = offsets[1];
  for (Index left = 0; left < band.cols; left += kHitBlock) {
    V above[2] = {T(0), T(0)}, below(T(0));
    const auto row = [&](Index y, Index offset, V& most, bool with_deficit) {
#pragma GCC unroll 8
      for (Index x = 0; x < kHitBlock; x += kLanes<T>) {
        const T* at = band[y] + left + x;
        const V own = load(at), a = load(at - offset), b = load(at + offset);
        most = larger(own - larger(a, larger(b, bottom)), most);
        // A lone neighbour may be a hit, so NaN in either must reach the result.
        if (with_deficit) below = larger(smaller(a, b) - own + a * T(0), below);
      }
    };
    Index y = 0;
    for (; y + 4 <= band.rows; y += 4) {
      row(y, u, above[0], true), row(y + 1, v, above[1], true);
      row(y + 2, v, above[0], false), row(y + 3, u, above[1], false);
    }
    for (; y < band.rows; ++y) row(y, y % 2 ? v : u, above[0], true);
    *excess++ = reduce_max(max(above[0], above[1]));
    *deficit++ = reduce_max(below);
  }
}

template <class T>
unsigned find_suspects(const T* row, const Index* offsets, T least) {
  unsigned bits = 0;
  for (Index x = 0; x < kHitBlock; x += kLanes<T>) {
    const Vec<T> limit = load(row + x) - least;
    Vec<T> lower(T(0));
    for (const Index offset : {offsets[0], -offsets[0], offsets[1], -offsets[1]})
      lower += where(load(row + x + offset) < limit, Vec<T>(T(1)));
    bits |= unsigned((lower >= T(2)).mask()) << x;
  }
  return bits;
}

template <class T>
bool find_nan(View<const T> band, std::uint8_t* flags) {
  bool found = false;
  for (Index x = 0; x < band.cols; x += kLanes<T>) {
    Vec<T> sum(T(0));
    for (Index y = 0; y < band.rows; ++y) sum += load(band[y] + x);
    const std::uint64_t bits = isnan(first_lanes<T>(sum, band.cols - x, 0)).mask();
    found |= bits != 0;
    std::memset(flags + x, 0, kLanes<T>);
    for (Index l = 0; l < kLanes<T> && bits; ++l) flags[x + l] = bits >> l & 1;
  }
  return found;
}

// NaN in the history makes a prediction NaN. `depths` gets how far each sample is from the data.
template <class T>
void sweep(const T* lines, Index stride, Index count, const T* weights, Index memory, Index reach,
           Vec<T>* values, Vec<T>* depths) {
  using V = Vec<T>;
  V depth{T(reach)};
  for (Index n = 0; n < count; ++n) {
    V value = load(lines + n * stride);
    const auto missing = isnan(value);
    depths[n] = depth = where(missing, depth + T(1));
    if (const auto wanted = missing & (depth <= T(reach)); n >= memory && any(wanted)) {
      // The newest sample comes last, so that only one product waits for it.
      V even(T(0)), odd(T(0));
      Index k = memory;
      for (; k > 2; k -= 2) {
        even += values[n - k] * weights[k - 1];
        odd += values[n - k + 1] * weights[k - 2];
      }
      for (even += odd; k > 0; --k) even += values[n - k] * weights[k - 1];
      value = select(wanted, even, value);
    }
    values[n] = value;
  }
}

template <class T>
void predict(T* lines, Index stride, Index count, const T* weights, Index memory, Index reach,
             T rest, T* work) {
  using V = Vec<T>;
  V *ahead = as<V>(work), *back = ahead + count, *depths = back + count,
    *back_depths = depths + count;
  sweep(lines, stride, count, weights, memory, reach, ahead, depths);
  sweep(lines + (count - 1) * stride, -stride, count, weights, memory, reach, back, back_depths);
  for (Index n = 0; n < count; ++n) {
    if (all(depths[n] == T(0))) continue;
    const V a = ahead[n], b = back[count - 1 - n], i = depths[n], j = back_depths[count - 1 - n];
    // The nearer side counts the most.
    const V share = i * i * i / larger(i * i * i + j * j * j, V(T(1)));
    const V value = select(isnan(a), b, select(isnan(b), a, a + (b - a) * share));
    put(lines + n * stride, select(isnan(value), V(rest), value));
  }
}

}  // namespace

template <class T>
template <simd::Level>
PixelKernels<T> PixelKernels<T>::at() {
  return {unshear::convert<T>,       unshear::calibrate<T>, unshear::compare<T>,
          unshear::find_suspects<T>, unshear::find_nan<T>,  unshear::predict<T>};
}

UNSHEAR_EMIT_KERNELS(PixelKernels);

}  // namespace unshear
