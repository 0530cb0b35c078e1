#include "fringes/survey.hpp"

#include <span>

#include "base/statistics.hpp"
#include "fringes/camera_frame.hpp"

namespace unshear {
namespace {

// A larger share of the pixels is no gap, but signed or clipped data.
constexpr double kMostMarked = 0.2;

bool is_full_scale(double value) {
  int exponent;
  // In float, the largest 32-bit values round up to a power of two.
  return value >= 255 && std::isfinite(value) &&
         std::frexp(value > 0x1p24 ? double(float(value)) : value + 1, &exponent) == 0.5;
}

// Whether the pixel's value fills its row or its column, as that of a gap does.
template <class P>
bool fills_a_line(View<const P> pixels, Index x, Index y) {
  constexpr Index kPoints = 23;
  bool row = true, column = true;
  for (Index n = 0; n < kPoints && (row || column); ++n) {
    // Uneven steps, which no fringes share.
    const Index at = n * n % kPoints + kPoints * n;
    row &= pixels[y][at * pixels.cols / (kPoints * kPoints)] == pixels[y][x];
    column &= pixels[at * pixels.rows / (kPoints * kPoints)][x] == pixels[y][x];
  }
  return row || column;
}

// each(visit) calls visit(x, y) for the sample.
template <class P, class Each>
Survey find_marks(View<const P> pixels, Each each) {
  double count = 0, negative = 0, least = 0, highest_negative = -INFINITY, peak = -INFINITY;
  each([&](Index x, Index y) {
    const double value = double(pixels[y][x]);
    count += 1, peak = value > peak ? value : peak;
    if (!(value < 0)) return;
    negative += 1, least = std::min(least, value);
    highest_negative = std::max(highest_negative, value);
  });
  Survey found;
  if constexpr (std::is_integral_v<P> && sizeof(P) >= 4)
    found.high = double(std::numeric_limits<P>::max());
  const bool full_scale = is_full_scale(peak) && peak < found.high;
  if (negative == 0 && !full_scale) return found;

  // Marks take one or two whole values. Data that are signed take more.
  bool few_values = least == std::round(least) && highest_negative == std::round(highest_negative);
  double at_peak = 0, in_lines = 0, near_peak = 0;
  each([&](Index x, Index y) {
    const double value = double(pixels[y][x]);
    few_values &= !(value < 0) || value == least || value == highest_negative;
    near_peak += value < peak && 2 * value >= peak;
    if (full_scale && value == peak) at_peak += 1, in_lines += fills_a_line(pixels, x, y);
  });
  if (negative > 0 && few_values && std::isfinite(least) && negative < kMostMarked * count)
    found.low = 0;
  // Fringes that clip pass through the values just below, and do not fill whole lines.
  if (at_peak > 0 && at_peak < kMostMarked * count && (near_peak == 0 || in_lines > 0.9 * at_peak))
    found.high = peak;
  return found;
}

}  // namespace

template <class T>
Survey survey(AnyInput image, Index samples, View<const T> dark) {
  return with_pixels(image, [&]<class P>(View<const P> pixels) {
    const auto among = [&](Index count) {
      return [&, count](auto visit) {
        each_sample(pixels.rows, pixels.cols, count, [&](Index x, Index y) {
          if (!dark.data || !std::isnan(dark[y][x])) visit(x, y);
        });
      };
    };
    Survey found = find_marks(pixels, among(samples));
    constexpr Index kValues = 256;
    double storage[kValues];
    size_t count = 0;
    // Where a mask or NaN leave little, it looks further.
    for (Index tried = kValues; count < 16 && tried < 64 * pixels.rows * pixels.cols + kValues + 1;
         tried *= 64) {
      count = 0;
      among(tried)([&](Index x, Index y) {
        const double value = double(pixels[y][x]) - (dark.data ? dark[y][x] : 0);
        if (count < kValues && std::isfinite(value) && !found.is_mark(double(pixels[y][x])))
          storage[count++] = value;
      });
    }
    std::span values(storage, count);
    const double low = quantile_of(values, 0.02), high = quantile_of(values, 0.98);
    for (const double value : values) found.centre += std::clamp(value, low, high) / double(count);
    found.spread = std::min(high - low, std::numeric_limits<double>::max());
    return found;
  });
}

template Survey survey(AnyInput, Index, View<const float>);
template Survey survey(AnyInput, Index, View<const double>);

}  // namespace unshear
