#include "fringes/steps/step_estimate.hpp"

#include <complex>
#include <numeric>

#include "base/buffer.hpp"
#include "base/constants.hpp"
#include "base/statistics.hpp"
#include "linalg/cholesky.hpp"

namespace unshear::steps {
namespace {

using Complex = std::complex<double>;

// The frames' first two principal components lie on a circle, at their steps.
Vector<double> guess_steps(const StepSamples& samples, Index frames) {
  Vector<double> matrix(frames * frames), curve(frames), steps(frames);
  for (Index n = 0; n < samples.size(); ++n) {
    samples.second_difference(n, curve.data());
    const double mean = std::reduce(curve.begin(), curve.end()) / double(frames);
    for (Index a = 0; a < frames; ++a) {
      for (Index b = 0; b < frames; ++b)
        matrix[a * frames + b] += (curve[a] - mean) * (curve[b] - mean);
    }
  }
  const Vector<double> values = linalg::diagonalise(frames, matrix.data());
  const double aspect = std::sqrt(std::abs(values[frames - 2] / values[frames - 1]));
  const auto point = [&](Index k) {
    return Point{matrix[(frames - 1) * frames + k], aspect * matrix[(frames - 2) * frames + k]};
  };
  linalg::NormalEquations circle(3);
  for (Index k = 0; k < frames; ++k) {
    const double terms[] = {2 * point(k).x, 2 * point(k).y, 1};
    circle.add(terms, point(k).dot(point(k)));
  }
  const Vector<double> centre = circle.solve();
  for (Index k = 0; k < frames; ++k)
    steps[k] = std::atan2(point(k).y - centre[1], point(k).x - centre[0]);
  return steps;
}

// Regressions whose errors come from the spread between parts of the frame, for a scene's texture
// is not white.
class BlockRegression {
 public:
  explicit BlockRegression(Index terms) : terms_(terms) {}

  void add(Point place, const double* terms, double value) {
    rows_.insert(rows_.end(), terms, terms + terms_);
    values_.push_back(value);
    blocks_.push_back(Index(place.x * kSide) + kSide * Index(place.y * kSide));
  }

  // An object's edges are outliers.
  void solve() {
    coefficients.assign(terms_, 0), variances.assign(terms_, 1e-12);
    Vector<double> misses(values_.size()), sizes(values_.size());
    const auto weigh = [&] {
      for (size_t n = 0; n < values_.size(); ++n)
        sizes[n] = std::abs(
            misses[n] = values_[n] - std::transform_reduce(coefficients.begin(), coefficients.end(),
                                                           &rows_[n * terms_], 0.0));
      return [&, scale = 4 * quantile_of(sizes, 0.5) + 1e-9](size_t n) {
        return 1 / (1 + std::pow(misses[n] / scale, 2));
      };
    };
    linalg::NormalEquations equations(terms_);
    for (int round = 0; round < 2; ++round) {
      const auto weight = weigh();
      equations = linalg::NormalEquations(terms_);
      for (size_t n = 0; n < values_.size(); ++n)
        equations.add(&rows_[n * terms_], values_[n], weight(n));
      for (Index k = 0; k < terms_; ++k) equations.matrix(k, k) += 1e-6;
      coefficients = equations.solve();
    }
    const auto weight = weigh();
    Vector<double> scores(kSide * kSide * terms_);
    double squares = 0, count = 1e-9;
    for (size_t n = 0; n < values_.size(); ++n) {
      for (Index k = 0; k < terms_; ++k)
        scores[blocks_[n] * terms_ + k] += weight(n) * misses[n] * rows_[n * terms_ + k];
      squares += weight(n) * misses[n] * misses[n], count += 1;
    }
    for (Index block = 0; block < kSide * kSide; ++block) {
      for (Index k = 0; k < terms_; ++k) equations.right(k) = scores[block * terms_ + k];
      const Vector<double> shift = equations.solve();
      for (Index k = 0; k < terms_; ++k) variances[k] += 2 * shift[k] * shift[k];
    }
    for (Index k = 0; k < terms_; ++k)
      variances[k] += (squares / count + 1e-8) * std::abs(equations.variance(k));
  }

  Vector<double> coefficients, variances;

 private:
  static constexpr Index kSide = 5;
  Index terms_;
  Vector<double> rows_, values_;
  Vector<Index> blocks_;
};

// Wrong steps print the fringes into the level, and their first two harmonics into the amplitude.
// Harmonics of the fringes print the third, or with few frames that of their number.
struct PrintThrough {
  PrintThrough(const StepSamples& samples, const StepModel& model, double noise) {
    const int aliased = model.count() > 3 && model.count() <= 8 ? int(model.count()) : 4;
    Vector<double> levels, amplitudes;
    Complex means[2];
    for (Index n = 0; n < samples.size(); ++n) {
      double for_level[2] = {}, for_amplitude[8] = {}, curves[2] = {}, middle[2] = {};
      for (int pixel = 0; pixel < 3; ++pixel) {
        const auto [a, c, s] = model.solve(samples.values(n, pixel));
        const double b = std::sqrt(c * c + s * s) + 1e-12, weight = pixel == 1 ? -2 : 1;
        const Complex turn(c / b, s / b);
        Complex power = turn;
        means[0] += turn, means[1] += turn * turn;
        for (int m = 1; m <= std::max(aliased, 3); ++m, power *= turn) {
          if (m > 3 && m != aliased) continue;
          double* to = &for_amplitude[2 * std::min(m - 1, 3)];
          to[0] += weight * power.real(), to[1] += weight * power.imag();
        }
        for_level[0] += weight * c, for_level[1] += weight * s;
        curves[0] += weight * a, curves[1] += weight * std::log(b);
        middle[0] += a / 3, middle[1] += b / 3;
      }
      for (double& term : for_level) term /= middle[1];
      in_level.add(samples.places[n], for_level, curves[0] / middle[1]);
      in_amplitude.add(samples.places[n], for_amplitude, curves[1]);
      levels.push_back(middle[0] / middle[1]), amplitudes.push_back(middle[1]);
    }
    in_level.solve(), in_amplitude.solve();
    level = quantile_of(levels, 0.5);
    // Biases that the blocks do not show: from less than a fringe, and from the phase's own noise.
    const double lopsided = std::max(std::abs(means[0]), std::abs(means[1])) /
                            (3 * double(samples.size())),
                 bias = std::hypot(
                     0.2 * std::pow(lopsided, 3),
                     noise * model.variance() / std::pow(quantile_of(amplitudes, 0.5), 2));
    for (BlockRegression* fit : {&in_level, &in_amplitude}) {
      for (double& variance : fit->variances) variance += bias * bias;
    }
  }

  double ripple() const {
    double power = 0;
    for (const int k : {4, 6}) {
      const double own =
          std::norm(Complex(in_amplitude.coefficients[k], in_amplitude.coefficients[k + 1]));
      if (own > 16 * (in_amplitude.variances[k] + in_amplitude.variances[k + 1])) power += own / 2;
    }
    return std::sqrt(power);
  }

  BlockRegression in_level{2}, in_amplitude{8};
  double level;
};

// The unknowns are the changes of each step and each gain's logarithm, in turn.
class Correction {
 public:
  explicit Correction(const StepModel& model)
      : model_(model), size_(2 * model.count()), equations_(size_), row_(size_) {}

  // How unknown j changes term u of its frame.
  double slope(Index j, int u) const {
    const double* t = model_.terms(j / 2);
    return j % 2 ? t[u] : u == 0 ? 0 : u == 1 ? t[2] : -t[1];
  }
  // How much of the true unknown u it puts into the fitted unknown v.
  double mixing(Index j, int v, int u) const { return model_.weights(j / 2)[v] * slope(j, u); }

  // Right steps leave a residual that does not correlate with a, C or S.
  void add_residuals(const StepSamples& samples, double noise) {
    const Index frames = model_.count();
    double moments[3][3] = {}, squares = 0;
    Vector<double> rest(frames), products(3 * frames);
    for (Index n = 0; n < samples.size(); ++n) {
      std::copy_n(samples.values(n, 1), frames, rest.begin());
      const Triple x = model_.solve(rest.data());
      model_.take_residual(rest.data());
      for (int u = 0; u < 3; ++u) {
        for (int v = 0; v < 3; ++v) moments[u][v] += x[u] * x[v];
        for (Index k = 0; k < frames; ++k) products[3 * k + u] += rest[k] * x[u];
      }
      squares += std::transform_reduce(rest.begin(), rest.end(), rest.begin(), 0.0);
    }
    // What exceeds the noise, such as a harmonic, does not average out over the pixels. Nor does a
    // camera's offset flicker with the lamp.
    const double count = double(samples.size()),
                 variance = squares / count / double(model_.freedom()),
                 weight = 1 / (variance + count / 300 * std::max(variance - noise, 0.0) +
                               1e-6 * (moments[1][1] + moments[2][2]));
    for (Index j = 0; j < size_; ++j) {
      std::ranges::fill(rest, 0.0);
      rest[j / 2] = 1;
      model_.take_residual(rest.data());
      double pulled[3] = {};
      for (int u = 0; u < 3; ++u) {
        equations_.right(j) += weight * slope(j, u) * products[3 * (j / 2) + u];
        for (int v = 0; v < 3; ++v) pulled[v] += slope(j, u) * moments[u][v];
      }
      for (Index i = 0; i <= j; ++i) {
        for (int v = 0; v < 3; ++v)
          equations_.matrix(j, i) += weight * rest[i / 2] * pulled[v] * slope(i, v);
      }
    }
  }

  void add_print_through(const PrintThrough& seen) {
    const auto add = [&](const BlockRegression& fit, int k, auto term) {
      for (Index j = 0; j < size_; ++j) row_[j] = term(j);
      equations_.add(row_.data(), fit.coefficients[k], 1 / (fit.variances[k] + 1e-8));
    };
    for (const int k : {0, 1}) {
      add(seen.in_level, k, [&](Index j) { return mixing(j, 0, k + 1); });
      add(seen.in_amplitude, k, [&](Index j) { return seen.level * mixing(j, k + 1, 0); });
    }
    add(seen.in_amplitude, 2, [&](Index j) { return (mixing(j, 1, 1) - mixing(j, 2, 2)) / 2; });
    add(seen.in_amplitude, 3, [&](Index j) { return (mixing(j, 1, 2) + mixing(j, 2, 1)) / 2; });
  }

  // The lamp flickers about as much as it seems to so far. The steps are held only against running
  // away.
  void add_priors() {
    double squares = 0;
    for (const double gain : model_.gains) squares += std::pow(std::log(gain), 2);
    const double flicker = 4 * squares / double(model_.count()) + 1e-4;
    for (Index k = 0; k < model_.count(); ++k) {
      equations_.matrix(2 * k, 2 * k) += 1;
      equations_.matrix(2 * k + 1, 2 * k + 1) += 1 / flicker;
      equations_.right(2 * k + 1) -= std::log(model_.gains[k]) / flicker;
    }
  }

  Vector<double> solve() const { return equations_.solve(); }

  // The rms error of the phase that the unknowns' uncertainty gives.
  double uncertainty(double level) {
    double variance = 0;
    for (int part = 0; part < 4; ++part) {
      for (Index j = 0; j < size_; ++j) {
        equations_.right(j) = row_[j] = part < 2    ? level * mixing(j, part + 1, 0)
                                        : part == 2 ? (mixing(j, 1, 1) - mixing(j, 2, 2)) / 2
                                                    : (mixing(j, 1, 2) + mixing(j, 2, 1)) / 2;
      }
      variance += std::transform_reduce(row_.begin(), row_.end(), solve().begin(), 0.0) / 2;
    }
    return std::sqrt(std::abs(variance));
  }

 private:
  const StepModel& model_;
  Index size_;
  linalg::NormalEquations equations_;
  Vector<double> row_;
};

// Starts at 0, rises, and has no jumps of a whole turn.
StepModel in_order(Vector<double> steps, Vector<double> gains, int harmonics) {
  Vector<double> moves(steps.size());
  double rise = 0;
  for (size_t k = 1; k < steps.size(); ++k) rise += std::sin(moves[k] = steps[k] - steps[k - 1]);
  // A step may go back a little, or on by more than half a turn.
  for (double& move : moves)
    move = std::remainder((rise < 0 ? -move : move) - kTwoPi / 4, kTwoPi) + kTwoPi / 4;
  moves[0] = 0;
  std::partial_sum(moves.begin(), moves.end(), steps.begin());
  const double mean = std::reduce(gains.begin(), gains.end()) / double(gains.size());
  for (double& gain : gains) gain /= mean;
  return {std::move(steps), std::move(gains), harmonics};
}

StepEstimate refine_steps(const StepSamples& samples, Vector<double> steps, int harmonics,
                          double noise) {
  constexpr int kMostRounds = 16;
  const Index frames = std::ssize(steps);
  Vector<double> gains(frames, 1.0);
  const StepEstimate none{{steps, gains, 1}};
  StepEstimate found{{steps, gains, harmonics}};
  for (int round = 0; round < kMostRounds; ++round) {
    if (!(found.model.variance() < 1e3)) return none;
    const PrintThrough seen(samples, found.model, noise);
    Correction correction(found.model);
    if (found.model.freedom() > 0) correction.add_residuals(samples, noise);
    correction.add_print_through(seen);
    correction.add_priors();
    const Vector<double> change = correction.solve();
    double largest = 0;
    for (const double value : change) largest = std::max(largest, std::abs(value));
    const double share = 1 / std::max(1.0, largest / 0.3);
    for (Index k = 0; k < frames; ++k)
      steps[k] += share * change[2 * k], gains[k] *= std::exp(share * change[2 * k + 1]);
    found.level = seen.level, found.ripple = seen.ripple();
    found.error =
        std::hypot(correction.uncertainty(seen.level), round + 1 == kMostRounds ? largest : 0);
    found.model = {steps, gains, harmonics};
    if (largest < std::max(0.2 * found.error, 1e-4) && largest < 0.01) break;
  }
  if (!(found.model.variance() < 1e3)) return none;
  found.model = in_order(steps, gains, harmonics);
  return found;
}

}  // namespace

StepEstimate estimate_steps(const StepSamples& samples, const StepModel& start, double noise) {
  constexpr Index kFewestSamples = 30;
  constexpr double kGood = 0.01;
  // Of the mean phasor. With less than about half a fringe, wrong steps explain the frames as well.
  constexpr double kMostLopsided = 0.75;
  Complex mean;
  for (Index n = 0; n < samples.size(); ++n) {
    const auto [a, c, s] = start.solve(samples.values(n, 1));
    mean += Complex(c, s) / (std::hypot(c, s) + 1e-30) / double(samples.size());
  }
  const StepMisfit misfit = measure_misfit(samples, start, {});
  const bool is_flat = std::abs(mean) > kMostLopsided && misfit.residual < 0.2 * misfit.amplitude;
  if (samples.size() < kFewestSamples || is_flat) return {{start.steps, start.gains, 1}};
  StepEstimate best = refine_steps(samples, start.steps, start.harmonics, noise);
  const auto is_clean = [&](const StepEstimate& found) {
    return measure_misfit(samples, found.model, {}).residual < 3 * noise;
  };
  if (best.error < kGood && start.freedom() > 1 && is_clean(best)) return best;
  const Vector<double> guess = guess_steps(samples, start.count());
  if (!all_finite(guess.data(), start.count())) return best;
  const StepEstimate other = refine_steps(samples, guess, start.harmonics, noise);
  const bool better =
      is_clean(other) != is_clean(best) ? is_clean(other) : other.error < 0.8 * best.error;
  return better && other.error < INFINITY ? other : best;
}

double misfit_error(const StepSamples& samples, const StepModel& given) {
  constexpr Index kTerms = 7, kHarmonicTerms = 4;
  const Index frames = given.count();
  linalg::NormalEquations equations(kTerms);
  Vector<double> rest(frames), products(frames * kTerms);
  double squares = 0, power = 1e-30;
  for (Index n = 0; n < samples.size(); ++n) {
    std::copy_n(samples.values(n, 1), frames, rest.begin());
    const auto [a, c, s] = given.solve(rest.data());
    given.take_residual(rest.data());
    const Complex first(c, s), turn = first / (std::abs(first) + 1e-30), second = first * turn,
                               third = second * turn;
    const double terms[kTerms] = {
        second.real(), second.imag(), third.real(), third.imag(), a, c, s};
    equations.add(terms, 0);
    for (Index k = 0; k < frames; ++k) {
      for (Index u = 0; u < kTerms; ++u) products[k * kTerms + u] += rest[k] * terms[u];
      squares += rest[k] * rest[k];
    }
    power += std::norm(first);
  }
  for (Index u = 0; u < kTerms; ++u) equations.matrix(u, u) += 1e-6 * power;
  double explained = 0, by_harmonics = 0;
  for (Index k = 0; k < frames; ++k) {
    for (Index u = 0; u < kTerms; ++u) equations.right(u) = products[k * kTerms + u];
    const Vector<double> losses = equations.losses(Vector<double>(kTerms));
    explained += losses[kHarmonicTerms], by_harmonics += losses[0] - losses[kHarmonicTerms];
  }
  // Noise explains some, by chance and because it follows the light; and harmonics leak.
  explained -= (0.1 + 12 / double(samples.size() + 1)) * squares + 0.1 * by_harmonics;
  return std::min(
      std::sqrt(std::max(explained, 0.0) / double(given.freedom()) * given.variance() / power),
      1.0);
}

double phase_error(const StepModel& given, const StepEstimate& truth) {
  // The fitted C + i S, for each of the true a, C and S.
  Complex from[3];
  for (Index k = 0; k < given.count(); ++k) {
    for (int u = 0; u < 3; ++u)
      from[u] += Complex(given.weights(k)[1], given.weights(k)[2]) * truth.model.terms(k)[u];
  }
  const Complex i(0, 1);
  const double forward = std::abs(from[1] - i * from[2]) / 2,
               backward = std::abs(from[1] + i * from[2]) / 2, wanted = std::max(forward, backward);
  // Next to nothing is left of fringes that have another frequency.
  if (wanted < 0.5) return 1;
  return std::min(std::hypot(truth.level * std::abs(from[0]), std::min(forward, backward)) /
                      wanted / std::sqrt(2.0),
                  1.0);
}

}  // namespace unshear::steps
