// An object's thickness and optical volume.
#include <numbers>

#include "base/buffer.hpp"
#include "model/rules.hpp"
#include "unshear/level.hpp"
#include "unshear/metrics.hpp"

namespace unshear::metrics {
namespace {

using Flags = Image<std::uint8_t>;

// The flat part that remove_plane finds is a sample, and takes in an object's faint skirt. A sum
// over the frame feels both. So this keeps all of `flat` but the blocks near one that stands out.
// It changes nothing, and returns false, if too little would be left.
template <class T>
bool clear_objects(View<const T> levelled, Flags& flat) {
  constexpr Index kBlocks = 64, kSkirt = 3;
  constexpr double kDeviations = 4, kFaint = 0.003, kLeast = 0.05;
  const Index side = std::max<Index>(2, ceil_div(std::max(flat.rows, flat.cols), kBlocks));
  const Box blocks{0, 0, ceil_div(flat.cols, side), ceil_div(flat.rows, side)};
  Image<double> sums(blocks.rows, blocks.cols), counts(blocks.rows, blocks.cols);
  each_pixel(Extent(flat).frame(), [&](Index x, Index y) {
    if (flat[y][x]) sums[y / side][x / side] += levelled[y][x], ++counts[y / side][x / side];
  });
  Vector<double> heights;
  each_pixel(blocks, [&](Index x, Index y) {
    if (counts[y][x] > 0) heights.push_back(sums[y][x] = std::abs(sums[y][x] / counts[y][x]));
  });
  // A quarter of normal noise is within 0.319 deviations.
  const double limit = std::max(kDeviations * quantile_of(heights, 0.25) / 0.319,
                                kFaint * std::ranges::max(heights));
  Flags near(blocks.rows, blocks.cols);
  each_pixel(blocks, [&](Index x, Index y) {
    const Box skirt{x - kSkirt, y - kSkirt, 2 * kSkirt + 1, 2 * kSkirt + 1};
    if (sums[y][x] > limit) fill(near.crop(blocks.intersection(skirt)), 1);
  });
  double kept = 0, all = 0;
  each_pixel(blocks,
             [&](Index x, Index y) { all += counts[y][x], kept += !near[y][x] * counts[y][x]; });
  if (kept < kLeast * all) return false;
  each_pixel(Extent(flat).frame(),
             [&](Index x, Index y) { flat[y][x] &= !near[y / side][x / side]; });
  return true;
}

// Takes the background's plane from the wavefront. Returns the background, without `region`.
template <class T>
Flags stand_on(const Background& background, View<const T> wavefront,
               View<const std::uint8_t> region, View<T> out) {
  const Box frame = Extent(wavefront).frame();
  require_optional("background", background.mask, frame);
  Flags flat(frame.rows, frame.cols);
  each_pixel(frame, [&](Index x, Index y) {
    flat[y][x] = !std::isnan(wavefront[y][x]) && !(region.data && region[y][x]) &&
                 (!background.mask.data || background.mask[y][x]);
  });
  const bool find = background.find || !background.mask.data;
  remove_plane<T>(wavefront, flat, find, out);
  if (!find) return flat;
  require_no_infinity<T>("the levelled wavefront", out);
  if (clear_objects<T>(out, flat)) {
    remove_plane<T>(out, flat, false, out);
  } else {
    fill(flat, 0);
  }
  return flat;
}

// An object is cut off where it is still high at the edge of `counted`.
template <class T>
ObjectDoubts doubts_of(View<const T> levelled, const Flags& counted, const Flags& flat) {
  const Box frame = Extent(levelled).frame();
  double peak = 0;
  each_pixel(frame, [&](Index x, Index y) {
    if (counted[y][x]) peak = std::max<double>(peak, std::abs(levelled[y][x]));
  });
  const double scatter = quantile(frame.rows, frame.cols, 0.68, [&](Index x, Index y) {
    return flat[y][x] ? std::abs(levelled[y][x]) : NAN;
  });
  const double high = std::max(0.1 * peak, 5 * scatter);
  const auto inside = [&](Index x, Index y) { return frame.contains(x, y) && counted[y][x]; };
  // What stays as high across the edge of the region was cut. A sharp object was only outlined.
  const auto cuts = [&](Index x, Index y) {
    return !inside(x, y) && !(frame.contains(x, y) && std::abs(levelled[y][x]) <= high);
  };
  double area = 0, cut = 0;
  each_pixel(frame, [&](Index x, Index y) {
    if (!counted[y][x] || !(std::abs(levelled[y][x]) > high)) return;
    ++area;
    cut += cuts(x - 1, y) || cuts(x + 1, y) || cuts(x, y - 1) || cuts(x, y + 1);
  });
  if (area == 0) return {0, peak > 0};
  return {cut / (2 * std::sqrt(std::numbers::pi * area)), false};
}

}  // namespace

template <class T>
void thickness(View<const T> wavefront, double index_step, const Background& background,
               View<T> out) {
  require(std::isfinite(index_step) && index_step != 0,
          "the object's index must differ from its surroundings' by a finite amount, not %g",
          index_step);
  require_array("wavefront", wavefront);
  const Box frame = Extent(wavefront).frame();
  require_output("out", out, frame);
  require_apart("out", out, wavefront);
  require_no_infinity("wavefront", wavefront);
  const bool stands = background.find || background.mask.data;
  stands ? void(stand_on(background, wavefront, {}, out)) : copy(wavefront, out);
  double thinnest = stands ? 0 : INFINITY;
  each_pixel(stands ? Box{} : frame,
             [&](Index x, Index y) { thinnest = std::min(thinnest, out[y][x] / index_step); });
  require(thinnest < INFINITY, "the wavefront has no valid pixel");
  each_pixel(frame, [&](Index x, Index y) { out[y][x] = T(out[y][x] / index_step - thinnest); });
}

template <class T>
double optical_volume(View<const T> wavefront, double pixel_size, View<const std::uint8_t> region,
                      const Background& background, Report& report) {
  require_positive("pixel_size", pixel_size);
  require_array("wavefront", wavefront);
  const Box frame = Extent(wavefront).frame();
  require_optional("region", region, frame);
  const Image<T> levelled(frame.rows, frame.cols);
  const Flags flat = stand_on<T>(background, wavefront, region, levelled);
  Flags counted(frame.rows, frame.cols);
  double sum = 0;
  Index count = 0, flat_count = 0;
  each_pixel(frame, [&](Index x, Index y) {
    counted[y][x] = !std::isnan(levelled[y][x]) && (!region.data || region[y][x]);
    if (counted[y][x]) sum += levelled[y][x], ++count;
    flat_count += flat[y][x];
  });
  require(count > 0, "the region has no valid pixel");
  report.object = doubts_of<T>(levelled, counted, flat);
  report.object.no_background |= flat_count == 0;
  return sum * pixel_size * pixel_size;
}

#define UNSHEAR_EMIT(T)                                                           \
  template void thickness(View<const T>, double, const Background&, View<T>);     \
  template double optical_volume(View<const T>, double, View<const std::uint8_t>, \
                                 const Background&, Report&)
UNSHEAR_EMIT(float);
UNSHEAR_EMIT(double);
#undef UNSHEAR_EMIT

}  // namespace unshear::metrics
