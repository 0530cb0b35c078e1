#include <array>
#include <mutex>

#include "base/fork_safe_mutex.hpp"
#include "fringes/sidebands.hpp"
#include "fringes/to_polar.hpp"
#include "linalg/cholesky.hpp"
#include "unshear/fringes.hpp"

namespace unshear {

struct Demodulator::State {
  State(Index rows, Index cols, const Vector<Point>& carriers, Effort effort)
      : carrier(carriers.at(0)), sidebands(rows, cols, carriers, 1, effort) {}

  Point carrier;
  Sidebands sidebands;
  ForkSafeMutex mutex;
};

Demodulator::Demodulator(Index rows, Index cols, std::span<const Carrier> carriers, Effort effort) {
  Vector<Point> points;
  for (const Carrier c : carriers) points.push_back({c.x, c.y});
  state_ = std::make_unique<State>(rows, cols, points, effort);
}

Demodulator::~Demodulator() = default;
Demodulator::Demodulator(Demodulator&&) noexcept = default;
Demodulator& Demodulator::operator=(Demodulator&&) noexcept = default;

void Demodulator::execute(View<const double> image, const FringeMaps& out) {
  const std::lock_guard lock(state_->mutex);
  Sidebands& sidebands = state_->sidebands;
  if (image.rows != sidebands.grid().rows || image.cols != sidebands.grid().cols) {
    throw std::invalid_argument("the frame does not have the prepared shape");
  }
  sidebands.load(image);
  const auto background = sidebands.field({});
  for (Index y = 0; y < image.rows; ++y) {
    for (Index x = 0; x < image.cols; ++x) out.background[y][x] = background[y][x].real();
  }
  const auto field = sidebands.field(state_->carrier);
  const auto kernels = simd::kernels<FringeKernels>();
  for (Index y = 0; y < image.rows; ++y) {
    kernels.to_polar(field[y], image.cols, 2, out.amplitude[y], out.phase[y]);
    for (Index x = 0; x < image.cols && sidebands.has_holes(); ++x) {
      if (std::isnan(image[y][x]))
        out.background[y][x] = out.amplitude[y][x] = out.phase[y][x] = NAN;
    }
  }
}

// The frames are linear in a, b cos(psi) and b sin(psi), so each is a weighted sum of them.
void phase_steps(std::span<const View<const double>> frames, std::span<const double> steps,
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
    if (!(std::abs(column[a]) < 1e8) || frames.size() != steps.size()) {
      throw std::invalid_argument(
          "steps must have one phase for each frame, and at least three that differ modulo 2 pi");
    }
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
      for (Index x = 0; x < cols; ++x) {
        background[x] += level * frames[k][y][x];
        field[x] += std::complex(cosine, sine) * frames[k][y][x];
      }
    }
    kernels.to_polar(field.data(), cols, 1, out.amplitude[y], out.phase[y]);
    for (Index x = 0; x < cols; ++x) {
      if (std::isnan(background[x])) out.amplitude[y][x] = out.phase[y][x] = NAN;
    }
  }
}

}  // namespace unshear
