#include "restore/banded/banded_solver.hpp"

namespace unshear {
namespace {

// In cycles over a shear, at the band's cutoff: beyond this, a shear is long.
constexpr double kLongShear = 0.6;
// An iteration may leave this share of the error that noise causes.
constexpr double kOfNoise = 0.15;
// The steps at a border need slopes this far beyond it.
constexpr Index kSlopesBeyond = 2;
static_assert(kSlopesBeyond + kSlopeFilterReach <= Margin::kWidth);

}  // namespace

template <class T>
BandedSolver<T>::BandedSolver(const Box& grid, const std::array<Point, 2>& shears, const Band& band,
                              double cutoff, ThreadPool& pool)
    : pool_(pool),
      grid_(grid),
      shears_(shears),
      rows_({0, 0, grid.cols + 2 * kSlopesBeyond, 2 * pool.count() + 1}, 0),
      rectangle_(grid.rows, grid.cols, 1),
      multigrid_(grid, pool),
      residual_(grid, pool.count()) {
  rectangle_.reserve(workspace_);
  std::array<Vector<Term>, 2> filters;
  for (int n = 0; n < 2; ++n) {
    slopes_[n] = Bordered<T>(grid), steps_[n] = Bordered<T>(grid);
    const Index stride = slopes_[n].stride, along = n ? stride : 1;
    filters[n] = design_slope_filter(shears[n], band);
    for (const Term& tap : filters[n])
      to_slope_[n].push_back({Index(tap.offset.y) * stride + Index(tap.offset.x), T(tap.weight)});
    for (Index k = 0; k < 3; ++k)
      to_step_[n].insert(to_step_[n].end(),
                         {{-k * along, T(kStepWeights[k])}, {(k + 1) * along, T(kStepWeights[k])}});
  }
  gains_ = NoiseGains(shears, filters, band);
  if (cutoff * std::max(shears[0].length(), shears[1].length()) > kLongShear) prepare_correction();
}

// The residuals go in as the real and the imaginary part, and the correction comes out as the real
// part.
template <class T>
void BandedSolver<T>::prepare_correction() {
  const Index apart = Index(4 * std::max(shears_[0].length(), shears_[1].length()));
  const Box shape{0, 0, fft::fast_length(grid_.cols + apart), fft::fast_length(grid_.rows + apart)};
  dft_.emplace(shape, pool_.count());
  for (Image<T>& part : inverse_) part = Image<T>(shape.rows, shape.cols);
  each_pixel(shape, [&](Index x, Index y) {
    const Point k{std::remainder(double(x) / double(shape.cols), 1.0),
                  std::remainder(double(y) / double(shape.rows), 1.0)};
    // Interpolation, and with it the residual, gives out before the limit of sampling.
    const auto fade = [](double f) { return std::clamp((0.5 - std::abs(f)) / 0.1, 0.0, 1.0); };
    const double scale = fade(k.x) * fade(k.y) / double(shape.size());
    const auto [first, second] = damped_inverse(shears_, k);
    inverse_[0][y][x] = T(-second * scale), inverse_[1][y][x] = T(-first * scale);
  });
}

template <class T>
auto BandedSolver<T>::solve(const Problem& problem, View<T> out) -> Outcome {
  to_steps(problem);
  Outcome outcome{gains_.error_rms(curl_power(problem), problem.count, problem.extent), true};
  if (problem.weights.data) {
    const double allowed = std::isnan(outcome.error_rms) ? 0 : kOfNoise * outcome.error_rms;
    outcome.converged =
        multigrid_.solve_poisson(steps_[0], steps_[1], problem.weights, allowed * allowed, out);
  } else {
    solve_rectangle(out);
  }
  if (dft_) correct(problem, out);
  return outcome;
}

template <class T>
void BandedSolver<T>::to_steps(const Problem& problem) {
  const Affine duals =
      Affine{{}, {shears_[0].x, shears_[1].x}, {shears_[0].y, shears_[1].y}}.inverse();
  const T xa = T(duals.u.x), xb = T(duals.v.x), ya = T(duals.u.y), yb = T(duals.v.y);
  const Index count = grid_.cols + 2 * kSlopesBeyond;
  pool_.split(grid_.rows + 2 * kSlopesBeyond, [&](Index begin, Index end, int worker) {
    for (Index y = begin - kSlopesBeyond; y < end - kSlopesBeyond; ++y) {
      for (int n = 0; n < 2; ++n) {
        kernels_.filter(problem.maps[n][y] - kSlopesBeyond, to_slope_[n].data(),
                        std::ssize(to_slope_[n]), count, rows_[2 * worker + n]);
      }
      const T *a = rows_[2 * worker], *b = rows_[2 * worker + 1];
      T* __restrict along_x = slopes_[0][y] - kSlopesBeyond, * __restrict along_y =
                                                                 slopes_[1][y] - kSlopesBeyond;
      for (Index x = 0; x < count; ++x)
        along_x[x] = xa * a[x] + xb * b[x], along_y[x] = ya * a[x] + yb * b[x];
    }
  });
  pool_.split(grid_.rows, [&](Index begin, Index end, int) {
    for (Index y = begin; y < end; ++y) {
      for (int n = 0; n < 2; ++n)
        kernels_.filter(slopes_[n][y], to_step_[n].data(), std::ssize(to_step_[n]), grid_.cols,
                        steps_[n][y]);
    }
  });
}

// The mean square on a share of the rows, in the cells whose samples were all measured.
template <class T>
double BandedSolver<T>::curl_power(const Problem& problem) const {
  constexpr Index kRows = 48;
  const Box& box = problem.extent;
  T* __restrict squares = rows_[2 * pool_.count()];
  double power = 0, count = 0;
  for (Index y = box.y; y + 1 < box.y + box.rows; y += 1 + box.rows / kRows) {
    const T *top = steps_[0][y], *bottom = steps_[0][y + 1], *sides = steps_[1][y];
    const std::uint8_t *upper = problem.filled[y], *lower = problem.filled[y + 1];
    int cells = 0;
    for (Index x = 0; x < grid_.cols - 1; ++x) {
      const T curl = top[x] + sides[x + 1] - bottom[x] - sides[x];
      const bool measured = !(upper[x] | upper[x + 1] | lower[x] | lower[x + 1]);
      squares[x] = T(measured) * curl * curl, cells += measured;
    }
    power += kernels_.sum(squares, grid_.cols - 1), count += cells;
  }
  return count > 0 ? power / count : NAN;
}

template <class T>
void BandedSolver<T>::solve_rectangle(View<T> out) {
  const T* zeros = steps_[1][-1];
  rectangle_.write(workspace_, [&](Index y) -> SlabSolver<T>::Row {
    return {steps_[0][y], steps_[1][y - 1], y + 1 < grid_.rows ? steps_[1][y] : zeros};
  });
  rectangle_.solve(workspace_);
  pool_.split(grid_.rows, [&](Index begin, Index end, int) {
    for (Index y = begin; y < end; ++y) rectangle_.read_row(workspace_, y, out[y]);
  });
}

template <class T>
void BandedSolver<T>::correct(const Problem& problem, View<T> out) {
  problem.margin.extend(out, 3);
  const View<T> parts[] = {dft_->real(), dft_->imaginary()};
  const Index cols = parts[0].cols;
  pool_.split(parts[0].rows, [&](Index begin, Index end, int worker) {
    for (Index y = begin; y < end; ++y) {
      for (int n = 0; n < 2; ++n) {
        std::fill(parts[n][y] + (y < grid_.rows ? grid_.cols : 0), parts[n][y] + cols, T(0));
        if (y < grid_.rows)
          residual_.row(shears_[n], problem.maps[n], out, problem.known, y, 0, worker, parts[n][y]);
      }
    }
  });
  dft_->forward(pool_);
  pool_.split(parts[0].rows, [&](Index begin, Index end, int) {
    for (Index y = begin; y < end; ++y) {
      T* __restrict re = parts[0][y], * __restrict im = parts[1][y];
      const T *c = inverse_[0][y], *s = inverse_[1][y];
      for (Index x = 0; x < cols; ++x) {
        const T real = re[x] * c[x] - im[x] * s[x];
        im[x] = re[x] * s[x] + im[x] * c[x], re[x] = real;
      }
    }
  });
  dft_->backward(pool_);
  for (Index y = 0; y < grid_.rows; ++y)
    std::transform(out[y], out[y] + grid_.cols, parts[0][y], out[y], std::plus());
}

template class BandedSolver<float>;
template class BandedSolver<double>;

}  // namespace unshear
