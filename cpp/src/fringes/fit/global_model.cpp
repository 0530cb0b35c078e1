#include "fringes/fit/global_model.hpp"

#include <numeric>

#include "base/statistics.hpp"
#include "fringes/fit/polynomial.hpp"
#include "linalg/products.hpp"

namespace unshear::fit {
namespace {

constexpr Index kMostTerms = term_count(kHighestDegree), kStrayTerms = 3;

// Two Gaussian beams have a level of cosh(q) amplitudes, with q linear. This gives that from the
// quadratic 1 + q^2 / 2, as x, and its slope as y.
Point level_from(double quadratic) {
  if (!(quadratic > 1 + 1e-6)) return {quadratic, 1};
  const double q = std::sqrt(2 * std::min(quadratic - 1, 50.0)), rising = std::exp(q) / 2,
               falling = 0.25 / rising;
  return {rising + falling, (rising - falling) / q};
}

// Gathers the normal equations of many rows, a block at a time.
class RowSums {
 public:
  explicit RowSums(Index size)
      : size_(size),
        rows_(round_up(size + 1, linalg::kGramTile)),
        table_(rows_ * linalg::kGramBlock),
        sums_(rows_ * rows_ * kernels_.lanes) {}

  // The value follows the terms.
  void add(const double* terms, double weight) {
    const double root = std::sqrt(weight);
    for (Index k = 0; k <= size_; ++k) table_[k * linalg::kGramBlock + filled_] = root * terms[k];
    if (++filled_ == linalg::kGramBlock) flush();
  }

  linalg::NormalEquations finish() {
    flush();
    linalg::NormalEquations equations(size_);
    for (Index b = 0; b < size_; ++b) {
      for (Index a = b; a <= size_; ++a) {
        const double* lanes = &sums_[(a * rows_ + b) * kernels_.lanes];
        (a < size_ ? equations.matrix(a, b) : equations.right(b)) =
            std::reduce(lanes, lanes + kernels_.lanes);
      }
    }
    return equations;
  }

 private:
  void flush() {
    for (Index k = 0; k <= size_; ++k)
      std::fill(&table_[k * linalg::kGramBlock + filled_], &table_[(k + 1) * linalg::kGramBlock],
                0.0);
    kernels_.gram(table_.data(), rows_, sums_.data());
    filled_ = 0;
  }

  linalg::ProductKernels kernels_ = simd::kernels<linalg::ProductKernels>();
  Index size_, rows_, filled_ = 0;
  Buffer<double> table_, sums_;
};

}  // namespace

// The monomials, by rising degree.
struct GlobalModel::Terms {
  double times(const double* coefficients, Index count) const {
    return std::transform_reduce(values, values + count, coefficients, 0.0);
  }

  double values[kMostTerms];
};

GlobalModel::Terms GlobalModel::terms_at(Point node, int degree) const {
  const Point p = (node - centre_) * scale_;
  Terms terms;
  double* row = terms.values;
  row[0] = 1;
  for (int n = 1; n <= degree; row += n++) {
    for (int j = 0; j < n; ++j) row[n + j] = row[j] * p.x;
    row[2 * n] = row[n - 1] * p.y;
  }
  return terms;
}

GlobalModel::GlobalModel(const Nodes& nodes, const Plane& phase, const Plane& amplitude,
                         const Plane& weights, int envelope_degree, int most_degree)
    : nodes_(nodes),
      envelope_degree_(envelope_degree),
      most_degree_(most_degree),
      degree_(most_degree),
      level_(kStrayTerms),
      harmonics_(level_ + term_count(envelope_degree)),
      envelope_(harmonics_ + kHarmonics),
      phase_(envelope_ + term_count(envelope_degree)),
      x_(phase_ + term_count(most_degree)) {
  Vector<Point> places;
  each_sample(weights.grid.rows, weights.grid.cols, 1000, [&](Index x, Index y) {
    if (weights(x, y) > 0 && amplitude(x, y) > 0) places.push_back({double(x), double(y)});
  });
  double squares = 1;
  for (const Point p : places) centre_ = centre_ + p * (1 / double(places.size()));
  for (const Point p : places) squares += (p - centre_).dot(p - centre_) / double(places.size());
  scale_ = 1 / std::sqrt(2 * squares);

  const auto start = [&](Index first, int degree, auto value) {
    RowSums sums(term_count(degree));
    double row[kMostTerms + 1];
    for (const Point p : places) {
      std::copy_n(terms_at(p, degree).values, term_count(degree), row);
      row[term_count(degree)] = value(p);
      sums.add(row, weights.at(p) * std::pow(amplitude.at(p), 2));
    }
    linalg::NormalEquations equations = sums.finish();
    for (Index k = 3; k < term_count(degree); ++k)
      equations.matrix(k, k) += 1e-6 * equations.matrix(0, 0);
    std::ranges::copy(equations.solve(), x_.begin() + first);
  };
  start(phase_, most_degree, [&](Point p) { return phase.at(p); });
  start(envelope_, 2, [&](Point p) { return std::log(amplitude.at(p)); });
  // While the level is zero, the frame is linear in what comes before the envelope.
  double power;
  std::copy_n(linearise(weights, 1000, degree_, power).solve(harmonics_).begin(), harmonics_,
              x_.begin());
  start(level_, envelope_degree, [&](Point p) {
    const double level =
        terms_at(p, envelope_degree).times(&x_[level_], term_count(envelope_degree));
    return level > 1 ? 1 + std::pow(std::acosh(level), 2) / 2 : level;
  });
}

// For the change of the coefficients. `power` is the weighted sum of the squared amplitudes.
linalg::NormalEquations GlobalModel::linearise(const Plane& weights, Index count, int degree,
                                               double& power) const {
  const Index size = phase_ + term_count(degree), smooth = term_count(envelope_degree_);
  RowSums sums(size);
  Vector<double> row(size + 1);
  Index cell = 0;
  power = 1e-30;
  each_sample(weights.grid.rows, weights.grid.cols, count, [&](Index x, Index y) {
    const Index cells = nodes_.cells_per_node(),
                taken = count >= weights.grid.size() * cells ? cells : 1;
    for (Index n = 0; n < taken && weights(x, y) > 0; ++n) {
      cell = cell + 1 < cells ? cell + 1 : 0;
      const double value = nodes_.cell(cell, x, y);
      if (std::isnan(value)) continue;
      const Terms t = terms_at(Point{double(x), double(y)} + nodes_.offset(cell),
                               std::max(degree, envelope_degree_));
      const double phase = t.times(&x_[phase_], term_count(degree)),
                   b = std::exp(std::min(t.times(&x_[envelope_], smooth), 3.0));
      const Point turn{std::cos(phase), std::sin(phase)};
      double h = turn.x, g = -turn.y;
      Point multiple = turn;
      for (int k = 0; k < kHarmonics; ++k) {
        multiple = {multiple.x * turn.x - multiple.y * turn.y,
                    multiple.x * turn.y + multiple.y * turn.x};
        h += x_[harmonics_ + k] * multiple.x, g -= x_[harmonics_ + k] * (k + 2) * multiple.y;
        row[harmonics_ + k] = b * multiple.x;
      }
      const auto [level, slope] = level_from(t.times(&x_[level_], smooth));
      const double light = b * (level + h);
      std::copy_n(t.values, kStrayTerms, row.begin());
      for (Index k = 0; k < smooth; ++k)
        row[level_ + k] = b * slope * t.values[k], row[envelope_ + k] = light * t.values[k];
      for (Index k = 0; k < term_count(degree); ++k) row[phase_ + k] = b * g * t.values[k];
      row[size] = value - light - t.times(x_.data(), kStrayTerms);
      sums.add(row.data(), weights(x, y));
      power += weights(x, y) * b * b;
    }
  });
  linalg::NormalEquations equations = sums.finish();
  // In an even beam, stray light and level are one. A harmonic may alias onto another.
  const auto hold = [&](Index first, Index end, double stiffness) {
    for (Index k = first; k < end; ++k)
      equations.matrix(k, k) += stiffness * power, equations.right(k) -= stiffness * power * x_[k];
  };
  hold(0, kStrayTerms, 1e-4), hold(level_ + 1, harmonics_, 1e-5), hold(harmonics_, envelope_, 1e-3);
  hold(harmonics_ + nodes_.resolved, envelope_, 1e3);
  hold(envelope_ + 1, phase_, 1e-6), hold(phase_ + 3, size, 1e-9);
  return equations;
}

int GlobalModel::significant_degree(const linalg::NormalEquations& equations, double noise) const {
  constexpr double kPenalty = 3;
  const Vector<double> losses = equations.losses(x_);
  int chosen = 1;
  const auto cost = [&](int degree) {
    return losses[phase_ + term_count(degree)] + kPenalty * noise * double(term_count(degree));
  };
  for (int degree = 2; degree <= most_degree_; ++degree) {
    if (cost(degree) < cost(chosen)) chosen = degree;
  }
  return chosen;
}

void GlobalModel::improve(const Plane& weights, Index count, double noise) {
  // Of the amplitude: the largest rms change that the linearisation holds for.
  constexpr double kLargestStep = 0.4;
  double power;
  linalg::NormalEquations equations =
      linearise(weights, count, noise > 0 ? most_degree_ : degree_, power);
  if (noise > 0) {
    degree_ = significant_degree(equations, noise);
    equations.fix_from(phase_ + term_count(degree_), x_);
    std::fill(x_.begin() + phase_ + term_count(degree_), x_.end(), 0.0);
  }
  const Index size = phase_ + term_count(degree_);
  const Vector<double> step = equations.solve(size);
  double change = 0;
  for (Index k = 0; k < size; ++k) change += step[k] * equations.right(k);
  const double share = std::min(1.0, kLargestStep / std::sqrt(std::abs(change) / power + 1e-30));
  for (Index k = 0; k < size; ++k) x_[k] += share * step[k];
  inflation_ = 1;
  for (const Index k : {phase_ + 1, phase_ + 2})
    inflation_ = std::max(inflation_, equations.variance(k, phase_ + 3) * equations.matrix(k, k));
}

void GlobalModel::evaluate(const Plane& phase, const LocalFit& fit, Nodes& nodes) const {
  const Index smooth = term_count(envelope_degree_);
  each_pixel(phase.grid, [&](Index x, Index y) {
    const Terms t = terms_at({double(x), double(y)}, std::max(degree_, envelope_degree_));
    const double b = std::exp(float(std::clamp(t.times(&x_[envelope_], smooth), -20.0, 3.0)));
    phase(x, y) = float(std::clamp(t.times(&x_[phase_], term_count(degree_)), -1e6, 1e6));
    fit.amplitude(x, y) = float(b);
    fit.level(x, y) = float(
        std::clamp(t.times(x_.data(), kStrayTerms) + b * level_from(t.times(&x_[level_], smooth)).x,
                   -1e3, 1e3));
  });
  std::copy_n(&x_[harmonics_], kHarmonics, nodes.harmonics);
}

}  // namespace unshear::fit
