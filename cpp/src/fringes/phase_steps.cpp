#include <array>

#include "base/constants.hpp"
#include "fringes/camera_frame.hpp"
#include "fringes/fringe_maps.hpp"
#include "fringes/to_polar.hpp"
#include "linalg/cholesky.hpp"
#include "model/rules.hpp"

namespace unshear {
namespace {

// The frames are linear in a, b cos(psi) and b sin(psi), so each is a weighted sum of them.
void fit_steps(const char* name, std::span<const AnyInput> frames, std::span<const double> steps,
               const FringeMaps& out) {
  Vector<std::array<double, 3>> weights;
  Vector<linalg::Entry> normal;
  for (const double step : steps) {
    const auto& terms = weights.emplace_back(std::array{1.0, std::cos(step), -std::sin(step)});
    for (linalg::Node a = 0; a < 3; ++a) {
      normal.push_back({a, a, 1e-15});
      for (linalg::Node b = 0; b <= a; ++b) normal.push_back({a, b, terms[a] * terms[b]});
    }
  }
  const linalg::Cholesky factors(3, normal);
  for (linalg::Node a = 0; a < 3; ++a) {
    double column[3] = {}, work[3];
    column[a] = 1;
    factors.solve(column, work);
    require(std::abs(column[a]) < 1e8, "steps must have at least three that differ modulo 2 pi");
  }
  for (auto& terms : weights) factors.solve(terms.data(), std::array<double, 3>().data());

  const Index cols = out.phase.cols;
  const auto kernels = simd::kernels<FringeKernels>();
  Vector<std::complex<double>> field(cols);
  for (Index y = 0; y < out.phase.rows; ++y) {
    double* background = out.background[y];
    std::fill_n(background, cols, 0.0);
    std::ranges::fill(field, 0.0);
    for (size_t k = 0; k < frames.size(); ++k) {
      const auto [level, cosine, sine] = weights[k];
      with_pixels(frames[k], [&, level = level, turn = std::complex(cosine, sine)](auto frame) {
        for (Index x = 0; x < cols; ++x) {
          if (std::isinf(frame[y][x])) refuse_infinity(name, x, y);
          background[x] += level * double(frame[y][x]);
          field[x] += turn * double(frame[y][x]);
        }
      });
    }
    kernels.to_polar(field.data(), cols, 1, out.amplitude[y], out.phase[y]);
    for (Index x = 0; x < cols; ++x) {
      if (std::isnan(background[x])) out.amplitude[y][x] = out.phase[y][x] = NAN;
    }
  }
}

}  // namespace

Report phase_steps(std::span<const AnyInput> frames, std::span<const double> steps,
                   std::span<const AnyInput> reference, const FringeMaps& out) {
  require(frames.size() >= 3, "frames must be three or more frames, not %zu", frames.size());
  require(steps.size() == frames.size() && all_finite(steps.data(), std::ssize(steps)),
          "steps must be %zu finite phases, one for each frame", frames.size());
  require(reference.empty() || reference.size() == frames.size(),
          "reference has %zu frames, but frames has %zu", reference.size(), frames.size());
  const Box shape = Extent(frames[0]).frame();
  for (size_t k = 0; k < frames.size(); ++k) {
    require_shape("a frame", frames[k], shape);
    require_maps(out, frames[k]);
    if (!reference.empty()) require_shape("reference", reference[k], shape);
  }
  Image<double> without;
  Image<std::uint8_t> valid;
  bool has_fringes = true;
  if (!reference.empty()) {
    without = Image<double>(shape.rows, shape.cols);
    valid = Image<std::uint8_t>(shape.rows, shape.cols);
    const FringeMaps maps{out.background, out.amplitude, without, valid};
    for (const AnyInput frame : reference) require_maps(out, frame);
    fit_steps("reference", reference, steps, maps);
    has_fringes = mark_fringes(maps);
  }
  fit_steps("frames", frames, steps, out);
  each_pixel({0, 0, without.cols, without.rows}, [&](Index x, Index y) {
    const double phase = out.phase[y][x] - without[y][x];
    out.phase[y][x] = phase - kTwoPi * ((phase > kTwoPi / 2) - (phase < -kTwoPi / 2));
  });
  finish_validity(out, valid, has_fringes);
  Saturation clipped[] = {saturation_of(frames), saturation_of(reference)};
  clipped[1].in_reference = true;
  return {.saturation = std::ranges::max(clipped, {}, &Saturation::share)};
}

void phase_steps(std::span<const View<const double>> frames, std::span<const double> steps,
                 const FringeMaps& out) {
  phase_steps(Vector<AnyInput>(frames.begin(), frames.end()), steps, {}, out);
}

}  // namespace unshear
