#include "fringes/fit/pyramid.hpp"

#include "base/statistics.hpp"
#include "fringes/camera_frame.hpp"
#include "model/rules.hpp"

namespace unshear::fit {
namespace {

constexpr Index kLeastSide = 16;

// A cell needs two of its four.
void halve(const float* upper, const float* lower, Index count, float* out) {
  for (Index x = 0; x < count; ++x)
    out[x] = 0.25F * ((upper[2 * x] + lower[2 * x]) + (upper[2 * x + 1] + lower[2 * x + 1]));
  if (all_finite(out, count)) return;
  for (Index x = 0; x < count; ++x) {
    if (std::isfinite(out[x])) continue;
    float sum = 0, known = 0;
    for (const float value : {upper[2 * x], lower[2 * x], upper[2 * x + 1], lower[2 * x + 1]}) {
      if (std::isfinite(value)) sum += value, ++known;
    }
    out[x] = known >= 2 ? sum / known : NAN;
  }
}

}  // namespace

Pyramid::Pyramid(const char* name, AnyInput frame, View<const std::uint8_t> mask)
    : frame_(frame), mask_(mask) {
  require_array(name, frame);
  require_optional("mask", mask, shape(0));
  require(std::min(frame.rows, frame.cols) >= kLeastSide,
          "%s has shape (%td, %td), but fringes need at least %td pixels a side", name, frame.rows,
          frame.cols, kLeastSide);
  Vector<double> values;
  with_pixels(frame, [&]<class T>(View<const T> pixels) {
    const auto is_valid = [&](Index x, Index y) { return !mask.data || mask[y][x]; };
    for (Index y = 0; y < frame.rows && std::is_floating_point_v<T>; ++y) {
      if constexpr (std::is_floating_point_v<T>) {
        if (all_finite(pixels[y], frame.cols)) continue;
      }
      for (Index x = 0; x < frame.cols; ++x) {
        if (std::isinf(pixels[y][x]) && is_valid(x, y)) refuse_infinity(name, x, y);
      }
    }
    for (Index count = 2000; values.size() < 200 && count < 16 * shape(0).size(); count *= 8) {
      values.clear();
      each_sample(frame.rows, frame.cols, count, [&](Index x, Index y) {
        if (is_valid(x, y) && !std::isnan(double(pixels[y][x])))
          values.push_back(double(pixels[y][x]));
      });
    }
  });
  offset_ = quantile_of(values, 0.01);
  scale_ = unit_factor(quantile_of(values, 0.998) - offset_);
  double sum = 0, squares = 0;
  for (const double value : values) {
    const double scaled = std::clamp((value - offset_) * scale_, 0.0, 2.0);
    sum += scaled, squares += scaled * scaled;
  }
  const double count = double(values.size()) + 1e-9;
  energy_ = (squares - sum * sum / count) / count * double(shape(0).size());

  const Image<float> rows(2, frame.cols);
  for (Box box = shape(0);
       std::max(box.cols, box.rows) > kTopSide && std::min(box.cols, box.rows) >= 2 * kLeastSide;
       box = shape(top())) {
    Image<float> next(box.rows / 2, box.cols / 2, Start::unset);
    for (Index y = 0; y < next.rows; ++y) {
      for (const Index n : {0, 1}) read(top(), 0, 2 * y + n, box.cols, rows[n]);
      halve(rows[0], rows[1], next.cols, next[y]);
    }
    levels_.push_back(std::move(next));
  }
}

Affine Pyramid::to_frame(int level, const Box& box) {
  const double side = std::ldexp(1.0, level);
  return Affine{{(side - 1) / 2, (side - 1) / 2}, {side, 0}, {0, side}}.moved(
      Point{double(box.x), double(box.y)} * side);
}

void Pyramid::read(int level, Index x, Index y, Index count, float* out) const {
  if (level > 0) {
    std::copy_n(levels_[level - 1][y] + x, count, out);
    return;
  }
  with_pixels(frame_, [&]<class T>(View<const T> pixels) {
    const T* row = pixels[y] + x;
    if constexpr (sizeof(T) <= 2) {
      for (Index n = 0; n < count; ++n) out[n] = (float(row[n]) - float(offset_)) * float(scale_);
    } else {
      // A wild pixel is cut to what no sum of squares can overflow with.
      for (Index n = 0; n < count; ++n)
        out[n] = float(std::clamp((double(row[n]) - offset_) * scale_, -1e6, 1e6));
    }
  });
  for (Index n = 0; n < count && mask_.data; ++n) out[n] = mask_[y][x + n] ? out[n] : NAN;
}

Image<float> Pyramid::crop(int level, const Box& box) const {
  Image<float> cells(box.rows, box.cols, Start::unset);
  for (Index y = 0; y < box.rows; ++y) read(level, box.x, box.y + y, box.cols, cells[y]);
  return cells;
}

}  // namespace unshear::fit
