#include <numeric>

#include "linalg/cholesky.hpp"
#include "model/validity.hpp"
#include "unshear/limits.hpp"
#include "zernike/basis.hpp"
#include "zernike/legendre.hpp"
#include "zernike/pupil.hpp"

namespace unshear::zernike {
namespace {

// Relative to the largest eigenvalue of the normal equations: below the first a combination of
// terms is undetermined, and below the second it needs a round of refinement.
constexpr double kUndetermined = 1e-12, kDelicate = 1e-3;
constexpr int kHighestDegree = 1000;

// Up to kBlock pixels of a row.
struct Block {
  Index map, x, y, count;
};

}  // namespace

struct Fitter::State {
  explicit State(const FitSettings& settings)
      : frame{0, 0, settings.cols, settings.rows},
        terms(std::ssize(settings.terms)),
        rows(round_up(terms, kTile)),
        obscuration(settings.obscuration),
        basis(settings.legendre ? std::span<const Term>() : settings.terms, settings.obscuration) {
    if (settings.legendre) legendre.assign(settings.terms.begin(), settings.terms.end());
    std::vector<MapSettings> given = settings.maps;
    Image<std::uint8_t> unpadded;
    if (given.size() == 1 && given[0].shear.x == 0 && given[0].shear.y == 0 &&
        !given[0].mask.data && !settings.pupil && settings.nan_from.size() == 1) {
      fill(unpadded = Image<std::uint8_t>(frame.rows, frame.cols), 1);
      if (clear_padding(settings.nan_from[0], unpadded)) given[0].mask = unpadded;
    }
    Validity validity(given, settings.centered, frame);
    validity.update<double>(settings.nan_from);
    for (size_t m = 0; m < settings.maps.size(); ++m)
      maps.push_back(find_samples(validity[m], settings.centered, frame));
    pupil = settings.pupil ? *settings.pupil : find_pupil(maps, frame, settings.legendre);
    for (Index m = 0; m < std::ssize(maps); ++m) cut(maps[m], m, blocks);
    cut({{}, frame, {}, {}}, 0, whole_pupil);
    for (const Block& block : blocks) {
      samples += block.count;
      const float* weights = weights_of(block);
      total_weight +=
          weights ? std::reduce(weights, weights + block.count, 0.0) : double(block.count);
    }
    if (samples == 0 || !(pupil.radius > 0))
      throw std::invalid_argument("the pupil is empty: no valid sample lies in it");
    invert(settings.terms);
  }

  // Clears the flags of the samples in row y whose `end` lies outside the pupil, or in its hole.
  void clear_outside(Index y, Point end, std::span<std::uint8_t> flags) const {
    const auto chord = [&](double square) {
      const double centre = pupil.x - end.x, height = std::abs(double(y) + end.y - pupil.y),
                   rest = legendre.empty()                           ? square - height * height
                          : height <= pupil.half_height * (1 + 1e-8) ? square
                                                                     : -1;
      const auto at = [&](double x) {
        return flags.begin() + Index(std::clamp<double>(x, 0, flags.size()));
      };
      if (!(rest >= 0)) return std::pair(flags.begin(), flags.begin());
      return std::pair(at(std::ceil(centre - std::sqrt(rest))),
                       at(std::floor(centre + std::sqrt(rest)) + 1));
    };
    const double outer = pupil.radius * pupil.radius;
    const auto [first, last] = chord(outer * (1 + 1e-8));
    std::fill(flags.begin(), first, 0);
    std::fill(last, flags.end(), 0);
    if (obscuration == 0) return;
    const auto hole = chord(outer * obscuration * obscuration * (1 - 1e-8));
    std::fill(hole.first, hole.second, 0);
  }

  void cut(const Samples& map, Index index, Vector<Block>& found) const {
    const Box& box = map.box;
    Vector<std::uint8_t> flags(box.x + box.cols);
    const auto first = flags.begin() + box.x;
    for (Index y = 0; y < box.rows; ++y) {
      std::fill(first, flags.end(), 1);
      if (!map.mask.empty()) std::copy_n(&map.mask[y * box.cols], box.cols, first);
      for (const Point end : {map.ends.tail, map.ends.head}) clear_outside(box.y + y, end, flags);
      for (auto at = first; (at = std::find_if(at, flags.end(), std::identity())) != flags.end();) {
        const Index count = std::find(at, at + std::min(kBlock, flags.end() - at), 0) - at;
        found.push_back({index, at - flags.begin(), box.y + y, count});
        at += count;
      }
    }
  }

  // The terms, or for a sheared map their exact differences.
  void tabulate(const Block& block, const Ends& ends, double* table) const {
    const auto at = [&](Point end, bool subtract) {
      const double step = 1 / pupil.radius;
      const double x = (double(block.x) + end.x - pupil.x) * step,
                   y = double(block.y) + end.y - pupil.y;
      if (legendre.empty()) {
        kernels.tabulate(basis.recurrence(), x, step, y * step, block.count, subtract, table);
      } else {
        tabulate_legendre(kernels, legendre, x, step, y / pupil.half_height, block.count, subtract,
                          table);
      }
    };
    at(ends.head, false);
    if (ends.shear().dot(ends.shear()) > 0) at(ends.tail, true);
  }

  // Null if all are 1.
  const float* weights_of(const Block& block) const {
    const Samples& map = maps[block.map];
    return map.weights.empty()
               ? nullptr
               : &map.weights[(block.y - map.box.y) * map.box.cols + block.x - map.box.x];
  }

  // Multiplies each of `count` rows by the roots of the block's weights.
  void weigh(const Block& block, Index count, double* table) const {
    const float* weights = weights_of(block);
    if (!weights) return;
    double roots[kBlock];
    for (Index n = 0; n < block.count; ++n) roots[n] = std::sqrt(double(weights[n]));
    for (Index row = 0; row < count; ++row) {
      for (Index n = 0; n < block.count; ++n) table[row * kBlock + n] *= roots[n];
    }
  }

  // The maps may be cut.
  const double* values_of(const Block& block, std::span<const View<const double>> data) const {
    const View<const double> map = data[block.map];
    const Box place = placement(map, frame, maps[block.map].ends.inner(frame));
    require(place.contains(block.x, block.y) && place.contains(block.x + block.count - 1, block.y),
            "a cut map lacks samples that lie in the pupil");
    return map[block.y - place.y] + (block.x - place.x);
  }

  double total(const Buffer<double>& sums, Index n) const {
    return std::reduce(&sums[n * kernels.lanes], &sums[n * kernels.lanes] + kernels.lanes);
  }

  // The most combinations of terms that the shears themselves can hide: the piston, or with one
  // direction, every polynomial across it.
  Index most_unseen(std::span<const Term> list) const {
    const Point first = maps[0].ends.shear();
    if (first.length() == 0) return 0;
    const bool crossed = std::ranges::any_of(
        maps, [&](const Samples& map) { return map.ends.shear().cross(first) != 0; });
    const auto degree = [&](Term term) { return term.n + (legendre.empty() ? 0 : term.m); };
    return crossed ? 1 : 1 + degree(std::ranges::max(list, {}, degree));
  }

  // The pseudo-inverse of the normal equations.
  void invert(std::span<const Term> list) {
    const auto too_many = [&] {
      return std::invalid_argument("the " + std::to_string(samples) +
                                   " samples in the pupil cannot fix " + std::to_string(terms) +
                                   " terms; ask for fewer, or check the pupil");
    };
    if (samples < terms) throw too_many();
    const Buffer<double> table(rows * kBlock), sums(rows * rows * kernels.lanes);
    for (const Block& block : blocks) {
      tabulate(block, maps[block.map].ends, table.data());
      weigh(block, terms, table.data());
      kernels.gram(table.data(), rows, sums.data());
    }
    Vector<double> vectors(terms * terms);
    for (Index a = 0; a < terms; ++a) {
      for (Index b = 0; b <= a; ++b)
        vectors[a * terms + b] = vectors[b * terms + a] = total(sums, a * rows + b);
    }
    const Vector<double> values = linalg::diagonalise(terms, vectors.data());
    Vector<double> hidden(terms);
    inverse.resize(terms * terms);
    Index unseen = 0;
    for (Index k = 0; k < terms; ++k) {
      const double* vector = &vectors[k * terms];
      const bool determined = values[k] > kUndetermined * values.back();
      unseen += !determined;
      delicate |= determined && values[k] < kDelicate * values.back();
      for (Index a = 0; a < terms; ++a) {
        if (!determined) hidden[a] += vector[a] * vector[a];
        for (Index b = 0; b < terms && determined; ++b)
          inverse[a * terms + b] += vector[a] * vector[b] / values[k];
      }
    }
    if (unseen > most_unseen(list)) throw too_many();
    for (const double share : hidden) seen.push_back(share < 1e-12);
  }

  // Adds the fit of the residual to `coefficients`, and returns the residual's rms before that.
  // Both are of the data times `factor`.
  double improve(std::span<const View<const double>> data, double factor,
                 std::span<double> coefficients, bool apply) const {
    const Buffer<double> table(rows * kBlock), sums(rows * kernels.lanes);
    Vector<double> negated(terms);
    std::ranges::transform(coefficients, negated.begin(), std::negate());
    const bool started = std::ranges::count(negated, 0.0) < terms;
    double power = 0;
    for (const Block& block : blocks) {
      double residual[kBlock] = {};
      const double* values = values_of(block, data);
      for (Index n = 0; n < block.count; ++n) residual[n] = values[n] * factor;
      weigh(block, 1, residual);
      tabulate(block, maps[block.map].ends, table.data());
      weigh(block, terms, table.data());
      if (started) kernels.combine(table.data(), terms, negated.data(), residual);
      if (apply) kernels.project(table.data(), terms, residual, sums.data());
      power += std::transform_reduce(residual, residual + kBlock, residual, 0.0);
    }
    for (Index b = 0; b < terms; ++b) {
      const double projection = total(sums, b);
      for (Index a = 0; a < terms; ++a) coefficients[a] += inverse[b * terms + a] * projection;
    }
    return std::sqrt(power / total_weight);
  }

  // The largest magnitude in the pupil. Throws NotFinite.
  double peak(std::span<const View<const double>> data) const {
    double found = 0;
    for (const Block& block : blocks) {
      for (const double value : std::span(values_of(block, data), block.count)) {
        if (!std::isfinite(value))
          throw NotFinite(
              "a valid sample is not finite: the pupil holds NaN or infinity that the mask does "
              "not cover");
        found = std::max(found, std::abs(value));
      }
    }
    return found;
  }

  Box frame;
  Index terms, rows, samples = 0;
  double total_weight = 0, obscuration;
  Basis basis;
  // Empty for Zernike terms.
  Vector<Term> legendre;
  Kernels kernels = simd::kernels<Kernels>();
  Vector<Samples> maps;
  Pupil pupil;
  Vector<Block> blocks, whole_pupil;
  Vector<double> inverse;
  std::vector<bool> seen;
  bool delicate = false;
};

Fitter::Fitter(const FitSettings& settings) {
  require_frame(settings.rows, settings.cols);
  require(!settings.maps.empty(), "there is no map");
  const auto possible = [&](Term term) {
    if (settings.legendre)
      return std::min(term.n, term.m) >= 0 && std::max(term.n, term.m) <= kHighestLegendre;
    return term.n >= 0 && term.n <= kHighestDegree && term.m >= -term.n && term.m <= term.n &&
           (term.n - term.m) % 2 == 0;
  };
  require(std::ranges::all_of(settings.terms, possible), "a term has impossible degrees");
  require(!settings.terms.empty() && settings.terms.size() <= kMostTerms,
          "terms must be from 1 to %d", kMostTerms);
  require(settings.obscuration >= 0 && settings.obscuration < 1,
          "obscuration must be a fraction of the radius, not %g", settings.obscuration);
  require(!settings.legendre || settings.obscuration == 0,
          "Legendre terms have no obscuration; mask the hole");
  if (const auto& pupil = settings.pupil) {
    require(settings.legendre ? pupil->half_height > 0 && pupil->half_height < 1e15
                              : pupil->half_height == 0,
            "pupil must be (x, y, radius) for Zernike terms, and (x, y, half width, half height) "
            "for Legendre terms");
    require(std::abs(pupil->x) + std::abs(pupil->y) + pupil->radius < 1e15 && pupil->radius > 0,
            "pupil must be (x, y, radius) in pixels, not (%g, %g, %g)", pupil->x, pupil->y,
            pupil->radius);
  }
  for (const MapSettings& map : settings.maps) {
    if (map.shear.x != 0 || map.shear.y != 0)
      require_shear(map.shear, {0, 0, settings.cols, settings.rows});
  }
  state_ = std::make_unique<State>(settings);
}

Fitter::~Fitter() = default;
Fitter::Fitter(Fitter&&) noexcept = default;
Fitter& Fitter::operator=(Fitter&&) noexcept = default;

Pupil Fitter::pupil() const { return state_->pupil; }

const std::vector<bool>& Fitter::seen() const { return state_->seen; }

double Fitter::fit(std::span<const View<const double>> maps, std::span<double> coefficients) const {
  const State& s = *state_;
  require(maps.size() == s.maps.size(), "the fitter takes %zu map(s), but got %zu", s.maps.size(),
          maps.size());
  for (size_t m = 0; m < maps.size(); ++m) {
    require(placement(maps[m], s.frame, s.maps[m].ends.inner(s.frame)).size() > 0,
            "a map has shape (%td, %td), but the fitter's is (%td, %td)", maps[m].rows,
            maps[m].cols, s.frame.rows, s.frame.cols);
  }
  require(std::ssize(coefficients) == s.terms,
          "the coefficients do not have the fitter's shape: it has %td terms", s.terms);
  const auto first_fit = [&](double factor) {
    std::ranges::fill(coefficients, 0.0);
    return s.improve(maps, factor, coefficients, true);
  };
  // Data whose squares leave the range of double are scaled first.
  double factor = 1;
  if (const double rms = first_fit(1); !(rms > 1e-100 && rms < 1e100))
    first_fit(factor = unit_factor(s.peak(maps)));
  if (s.delicate) s.improve(maps, factor, coefficients, true);
  const double residual = s.improve(maps, factor, coefficients, false);
  for (double& coefficient : coefficients) coefficient /= factor;
  return residual / factor;
}

void Fitter::standard_errors(double residual_rms, std::span<double> errors) const {
  const State& s = *state_;
  require(std::ssize(errors) == s.terms,
          "the errors do not have the fitter's shape: it has %td terms", s.terms);
  const double freedom = double(s.samples - std::ranges::count(s.seen, true));
  for (Index n = 0; n < s.terms; ++n)
    errors[n] =
        s.seen[n] && freedom > 0
            ? residual_rms * std::sqrt(s.inverse[n * s.terms + n] * s.total_weight / freedom)
            : NAN;
}

void Fitter::evaluate(std::span<const double> coefficients, View<double> out) const {
  const State& s = *state_;
  require_output("out", out, s.frame);
  require(std::ssize(coefficients) == s.terms && all_finite(coefficients.data(), s.terms),
          "coefficients must be %td finite numbers", s.terms);
  fill(out, NAN);
  const Buffer<double> table(s.rows * kBlock);
  for (const Block& block : s.whole_pupil) {
    double values[kBlock] = {};
    s.tabulate(block, {}, table.data());
    s.kernels.combine(table.data(), s.terms, coefficients.data(), values);
    std::copy_n(values, block.count, out[block.y] + block.x);
  }
}

void Fitter::coverage(View<std::uint8_t> out) const {
  const State& s = *state_;
  require_output("out", out, s.frame);
  fill(out, 0);
  for (const Block& block : s.blocks) {
    for (const Point end : {s.maps[block.map].ends.tail, s.maps[block.map].ends.head}) {
      const Box run = s.frame.intersection(
          {block.x + nearest_to(end.x), block.y + nearest_to(end.y), block.count, 1});
      if (run.rows > 0 && run.cols > 0) std::fill_n(out[run.y] + run.x, run.cols, 1);
    }
  }
}

}  // namespace unshear::zernike
