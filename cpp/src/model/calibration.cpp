// Two maps of one wavefront obey D_b f_a = D_a f_b. Newton's method finds the shears that fit best.
#include <array>

#include "linalg/cholesky.hpp"
#include "model/forward.hpp"
#include "model/rules.hpp"
#include "unshear/model.hpp"

namespace unshear {
namespace {

constexpr int kMostIterations = 60;
// In pixels: the step for derivatives, and the change that counts as none.
constexpr double kProbe = 0.02, kSettled = 1e-5;
// The blur below has a variance of 1 along each axis, so about this many pixels share their noise.
constexpr double kPixelsPerSample = 12.6;
// Relative to the maps: what interpolation and rounding may leave in a residual that looks perfect.
constexpr double kLeastResidual = 1e-9;

// The same blur on both maps keeps the identity, makes interpolation accurate, and evens out its
// effect on noise. NaN spreads, and the frame loses two pixels all round.
Image<double> blurred(View<const double> map, double scale) {
  constexpr double kTaps[] = {1. / 16, 4. / 16, 6. / 16, 4. / 16, 1. / 16};
  Image<double> out(map.rows - 4, map.cols - 4);
  Vector<double> row(map.cols);
  for (Index y = 0; y < out.rows; ++y) {
    std::ranges::fill(row, 0.0);
    for (Index k = 0; k < 5; ++k) {
      for (Index x = 0; x < map.cols; ++x) row[x] += kTaps[k] / scale * map[y + k][x];
    }
    for (Index k = 0; k < 5; ++k) {
      for (Index x = 0; x < out.cols; ++x) out[y][x] += kTaps[k] * row[x + k];
    }
  }
  return out;
}

double peak(View<const double> map) {
  double found = 0;
  for (Index y = 0; y < map.rows; ++y) {
    for (Index x = 0; x < map.cols; ++x) found = std::fmax(found, std::abs(map[y][x]));
  }
  return found;
}

// x and y of the first shear, then of the second.
using Components = std::array<double, 4>;
using Matrix = std::array<Components, 4>;

// Solves for the free components. Returns whether the matrix is positive definite on them.
bool solve(const Matrix& matrix, const Vector<int>& free, Components& x) {
  Vector<linalg::Entry> entries;
  for (const int a : free) {
    if (!(matrix[a][a] > 0)) return false;
    for (const int b : free) {
      if (b <= a) entries.push_back({a, b, matrix[a][b] * (a == b ? 1 + 1e-12 : 1)});
    }
  }
  const linalg::Cholesky factors(4, entries);
  Components work;
  factors.solve(x.data(), work.data());
  return factors.positive_definite();
}

class Consistency {
 public:
  struct Expansion {
    double count = 0, power = 0;
    // Of half the power: its gradient, its Hessian, and the Gauss-Newton part of that.
    Components gradient{};
    Matrix hessian{}, outer{};
  };

  Consistency(View<const double> a, View<const double> b, bool centered, const Vector<int>& free)
      : centered_(centered), free_(free), other_(a.rows - 4, a.cols - 4) {
    const double scale = std::max({peak(a), peak(b), std::numeric_limits<double>::min()});
    maps_.emplace_back(blurred(a, scale));
    maps_.emplace_back(blurred(b, scale));
    for (size_t n = 0; n <= 2 * free.size(); ++n) residuals_.emplace_back(other_.rows, other_.cols);
  }

  Expansion expand(const Components& shears) {
    residual(shears, residuals_[0]);
    for (size_t n = 0; n < 2 * free_.size(); ++n) {
      Components moved = shears;
      moved[free_[n / 2]] += n % 2 ? -kProbe : kProbe;
      residual(moved, residuals_[n + 1]);
    }
    Expansion e;
    for (Index y = 0; y < other_.rows; ++y) {
      for (Index x = 0; x < other_.cols; ++x) add_pixel(x, y, e);
    }
    for (int a = 0; a < 4; ++a) {
      for (int b = 0; b < 4; ++b) e.hessian[a][b] += e.outer[a][b];
    }
    return e;
  }

 private:
  // Scaled so that noise adds the same for all shears. Otherwise shorter ones would always win.
  void residual(const Components& s, View<double> out) {
    maps_[0].difference({{s[2], s[3]}, centered_}, out, pool_);
    maps_[1].difference({{s[0], s[1]}, centered_}, other_, pool_);
    const double gain = std::sqrt(-std::expm1(-(s[0] * s[0] + s[1] * s[1]) / 4) -
                                  std::expm1(-(s[2] * s[2] + s[3] * s[3]) / 4));
    for (Index y = 0; y < out.rows; ++y) {
      for (Index x = 0; x < out.cols; ++x) out[y][x] = (out[y][x] - other_[y][x]) / gain;
    }
  }

  void add_pixel(Index x, Index y, Expansion& e) const {
    if (std::ranges::any_of(residuals_, [&](View<double> r) { return std::isnan(r[y][x]); }))
      return;
    const double r = residuals_[0][y][x];
    Components slope{};
    for (size_t n = 0; n < free_.size(); ++n) {
      const double up = residuals_[2 * n + 1][y][x], down = residuals_[2 * n + 2][y][x];
      slope[free_[n]] = (up - down) / (2 * kProbe);
      e.hessian[free_[n]][free_[n]] += r * (up - 2 * r + down) / (kProbe * kProbe);
    }
    e.count += 1;
    e.power += r * r;
    for (const int a : free_) {
      e.gradient[a] += slope[a] * r;
      for (const int b : free_) e.outer[a][b] += slope[a] * slope[b];
    }
  }

  bool centered_;
  const Vector<int>& free_;
  ThreadPool pool_{1};
  Vector<Forward<double>> maps_;
  Image<double> other_;
  Vector<Image<double>> residuals_;
};

// Noise has slopes too, which look like information to Gauss-Newton but cancel in the true Hessian.
// So the covariance is H^-1 (J'J) H^-1, times the variance of the residual.
std::array<double, 2> uncertainty(const Consistency::Expansion& e, const Vector<int>& free) {
  const double variance =
      std::max(e.power / e.count * kPixelsPerSample, kLeastResidual * kLeastResidual * e.count);
  std::array<double, 2> found{};
  for (const int component : free) {
    Components row{};
    row[component] = 1;
    if (!solve(e.hessian, free, row)) return {INFINITY, INFINITY};
    for (const int a : free) {
      for (const int b : free) found[component / 2] += variance * row[a] * e.outer[a][b] * row[b];
    }
  }
  return {std::sqrt(std::abs(found[0])), std::sqrt(std::abs(found[1]))};
}

}  // namespace

bool ShearEstimate::reliable() const {
  const auto told = [this](int m) {
    return uncertainties[m] <= 0.01 * std::hypot(shears[m].x, shears[m].y);
  };
  return told(0) && told(1);
}

ShearEstimate estimate_shear(View<const double> a, View<const double> b, std::array<Shear, 2> guess,
                             bool centered, bool along_axes) {
  require_array("the first map", a);
  require_shape("the second map", b, Extent(a).frame());
  for (const Shear shear : guess) require_shear(shear, Extent(a).frame());
  require_directions(guess);
  require_no_infinity("maps[0]", a);
  require_no_infinity("maps[1]", b);
  const ShearEstimate unknown{guess, {INFINITY, INFINITY}};
  const auto too_small = [] {
    return std::invalid_argument("the maps overlap too little to compare them under these shears");
  };
  if (a.rows <= 4 || a.cols <= 4) throw too_small();
  const Components start{guess[0].x, guess[0].y, guess[1].x, guess[1].y};
  const double lengths[] = {std::hypot(start[0], start[1]), std::hypot(start[2], start[3])};
  Vector<int> free;
  for (int component = 0; component < 4; ++component) {
    if (!along_axes || start[component] != 0) free.push_back(component);
  }

  Consistency consistency(a, b, centered, free);
  Components shears = start;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    const Consistency::Expansion e = consistency.expand(shears);
    if (e.count < 10 * kPixelsPerSample) {
      if (iteration == 0) throw too_small();
      return unknown;
    }
    // Far from the answer Gauss-Newton is the safer, and near it Newton is the faster.
    Components step = e.gradient;
    if (iteration < 4 || !solve(e.hessian, free, step)) {
      step = e.gradient;
      if (!solve(e.outer, free, step)) return unknown;
    }
    double largest = 0, relative = 0;
    for (const int c : free) {
      largest = std::max(largest, std::abs(step[c]));
      relative = std::max(relative, std::abs(step[c]) / lengths[c / 2]);
    }
    for (const int c : free) {
      shears[c] -= step[c] / std::max(relative / 0.05, 1.0);
      if (!(std::abs(shears[c] - start[c]) < lengths[c / 2] / 2)) return unknown;
    }
    if (largest < kSettled || iteration + 1 == kMostIterations) {
      const auto [first, second] = uncertainty(e, free);
      return {{{{shears[0], shears[1]}, {shears[2], shears[3]}}},
              {first + largest, second + largest}};
    }
  }
  return unknown;
}

}  // namespace unshear
