#include "fringes/fit/node_sums.hpp"

#include "simd/polar.hpp"

namespace unshear::fit {
namespace {

using namespace simd;
using V = Vec<float>;
constexpr Index kWidth = kLanes<float>;

void add_cells(const float* cells, const float* phase, const float* const (&slopes)[2], float dx,
               float dy, const float (&harmonics)[kHarmonics], Index size,
               float* const (&sums)[kSums]) {
  constexpr float kCycles = 0.5F / std::numbers::pi_v<float>;
  for (Index n = 0; n < size; n += kWidth) {
    const ComplexVec<float> turn = phasor<float>(
        (load(phase + n) + load(slopes[0] + n) * dx + load(slopes[1] + n) * dy) * kCycles);
    ComplexVec<float> power = turn;
    V h = turn.re, g = -turn.im;
    for (int k = 0; k < kHarmonics; ++k) {
      power = power * turn;
      h += power.re * harmonics[k];
      g -= power.im * (harmonics[k] * float(k + 2));
    }
    const V given = load(cells + n), one = where(given == given, V(1)),
            cell = where(given == given, given);
    h *= one, g *= one;
    const V terms[kSums] = {one, h, g, h * h, h * g, g * g, cell, cell * h, cell * g, cell * cell};
#pragma GCC unroll 10
    for (int s = 0; s < kSums; ++s) put(sums[s] + n, load(sums[s] + n) + terms[s]);
  }
}

// Three stages run down, and then up. `tail` turns the states that leave the bottom into those that
// come back from the zeros below it.
void blur_columns(float* plane, Index rows, Index cols, float decay, const float (&tail)[3][3],
                  float* transposed) {
  const float gain = 1 - decay;
  for (Index x = 0; x < cols; x += kWidth) {
    V a(0), b(0), c(0);
    const auto step = [&](V value) {
      a = a * decay + value * gain, b = b * decay + a * gain;
      return c = c * decay + b * gain;
    };
    for (Index y = 0; y < rows; ++y) put(plane + y * cols + x, step(load(plane + y * cols + x)));
    const auto back = [&, a, b, c](int n) {
      return a * tail[0][n] + b * tail[1][n] + c * tail[2][n];
    };
    a = back(0), b = back(1), c = back(2);
    for (Index y = rows - kWidth; y >= 0; y -= kWidth) {
      V tile[kWidth];
      for (Index n = kWidth - 1; n >= 0; --n) tile[n] = step(load(plane + (y + n) * cols + x));
      transpose<float>(tile);
      for (Index n = 0; n < kWidth; ++n) put(transposed + (x + n) * rows + y, tile[n]);
    }
  }
}

void weigh_residual(float* const (&sums)[kSums], const float* level, const float* amplitude,
                    const float* scale, const float* weights, Index size,
                    float* const (&out)[kSums]) {
  for (Index n = 0; n < size; n += kWidth) {
    V s[kSums];
#pragma GCC unroll 10
    for (int k = 0; k < kSums; ++k) s[k] = load(sums[k] + n);
    const V a = load(level + n), b = load(amplitude + n), w = load(weights + n),
            r = s[kI] - a * s[kCount] - b * s[kH], rh = s[kIH] - a * s[kH] - b * s[kHH];
    s[kII] -= a * (s[kI] + r) + b * (s[kIH] + rh);
    s[kIG] -= a * s[kG] + b * s[kHG];
    s[kI] = r, s[kIH] = rh;
    const V once = w * load(scale + n), twice = once * load(scale + n);
#pragma GCC unroll 10
    for (int k = 0; k < kSums; ++k) put(out[k] + n, s[k] * (k < kI ? twice : k < kII ? once : w));
  }
}

void solve(float* const (&sums)[kSums], Index size, const float* scale, float* a, float* b,
           float* q, float* explained) {
  // Where a window holds next to none of a fringe, this keeps the amplitude from running away.
  constexpr float kRidge = 2e-3F;
  for (Index n = 0; n < size; n += kWidth) {
    const V inverse = V(1) / (load(sums[kCount] + n) + 1e-25F);
    const auto mean = [&](Sum k) { return load(sums[k] + n) * inverse; };
    const V h = mean(kH), i = mean(kI), hh = mean(kHH) - h * h + kRidge, ih = mean(kIH) - i * h;
    V along = ih / hh, level = i - along * h;
    if (q) {
      const V g = mean(kG), gg = mean(kGG) - g * g + kRidge, hg = mean(kHG) - h * g,
              ig = mean(kIG) - i * g, factor = V(1) / max(hh * gg - hg * hg, V(kRidge * kRidge)),
              across = (ig * hh - ih * hg) * factor;
      along = (ih * gg - ig * hg) * factor;
      level = i - along * h - across * g;
      put(q + n, across);
      put(explained + n, (along * ih + across * ig) / (abs(mean(kII) - i * i) + 1e-6F));
    }
    put(a + n, load(a + n) + level * load(scale + n));
    put(b + n, load(b + n) + along * load(scale + n));
  }
}

}  // namespace

template <simd::Level>
NodeKernels NodeKernels::at() {
  return {fit::add_cells, fit::blur_columns, fit::weigh_residual, fit::solve};
}

template NodeKernels NodeKernels::at<simd::kLevel>();

}  // namespace unshear::fit
