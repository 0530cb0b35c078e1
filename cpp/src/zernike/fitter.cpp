#include <cstring>
#include <numeric>

#include "linalg/cholesky.hpp"
#include "model/validity.hpp"
#include "unshear/limits.hpp"
#include "zernike/pupil.hpp"
#include "zernike/row_series.hpp"

namespace unshear::zernike {
namespace {

// Relative to the largest eigenvalue of the normal equations: below the first a combination of
// terms is undetermined, and below the second it needs a round of refinement.
constexpr double kUndetermined = 1e-12, kDelicate = 1e-3;
// The series of all chords are kept, if they take no more than so many numbers.
constexpr Index kMostKept = 1 << 24;

// A stretch of a row in the pupil. Its weights are empty if all are 1, and zero in its gaps.
struct Chord {
  Index map, x, y, count;
  Vector<float> weights;

  bool has(Index n) const { return weights.empty() || weights[n] > 0; }
};

}  // namespace

struct Fitter::State {
  explicit State(const FitSettings& settings)
      : frame{0, 0, settings.cols, settings.rows},
        terms(std::ssize(settings.terms)),
        obscuration(settings.obscuration),
        legendre(settings.legendre) {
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
    for (Index m = 0; m < std::ssize(maps); ++m) cut(maps[m], m, chords);
    cut({{}, frame, {}, {}}, 0, whole_pupil);
    for (const Chord& chord : chords) {
      samples += chord.count - std::ranges::count(chord.weights, 0.0F);
      total_weight += chord.weights.empty()
                          ? double(chord.count)
                          : std::reduce(chord.weights.begin(), chord.weights.end(), 0.0);
    }
    if (samples == 0 || !(pupil.radius > 0))
      throw std::invalid_argument("the pupil is empty: no valid sample lies in it");
    series.emplace(settings, pupil);
    invert(settings.terms);
  }

  // Clears the flags of the samples in row y whose `end` lies outside the pupil, or in its hole.
  void clear_outside(Index y, Point end, std::span<std::uint8_t> flags) const {
    const auto chord = [&](double square) {
      const double centre = pupil.x - end.x, height = std::abs(double(y) + end.y - pupil.y),
                   rest = !legendre                                  ? square - height * height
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

  void cut(const Samples& map, Index index, Vector<Chord>& found) const {
    const Box& box = map.box;
    Vector<std::uint8_t> flags(box.x + box.cols);
    for (Index y = 0; y < box.rows; ++y) {
      std::fill(flags.begin() + box.x, flags.end(), 1);
      for (const Point end : {map.ends.tail, map.ends.head}) clear_outside(box.y + y, end, flags);
      for (auto at = flags.begin(); (at = std::find(at, flags.end(), 1)) != flags.end();) {
        Index first = at - flags.begin() - box.x;
        Index end = (at = std::find(at, flags.end(), 0)) - flags.begin() - box.x;
        while (first < end && !map.valid(first, y)) ++first;
        while (first < end && !map.valid(end - 1, y)) --end;
        if (first == end) continue;
        Chord& chord = found.emplace_back(Chord{index, box.x + first, box.y + y, end - first});
        const bool gaps =
            !map.mask.empty() && std::memchr(&map.mask[y * box.cols + first], 0, chord.count);
        if (gaps || !map.weights.empty()) chord.weights.resize(chord.count);
        for (Index n = 0; n < std::ssize(chord.weights); ++n)
          chord.weights[n] = map.valid(first + n, y) ? float(map.weight(first + n, y)) : 0;
      }
    }
  }

  // The maps may be cut.
  ChordSamples samples_of(const Chord& chord, std::span<const View<const double>> data) const {
    const float* weights = chord.weights.empty() ? nullptr : chord.weights.data();
    if (data.empty()) return {nullptr, weights, chord.count};
    const View<const double> map = data[chord.map];
    const Box place = map.rows == frame.rows && map.cols == frame.cols
                          ? frame
                          : maps[chord.map].ends.inner(frame);
    require(place.contains(chord.x, chord.y) && place.contains(chord.x + chord.count - 1, chord.y),
            "a cut map lacks samples that lie in the pupil");
    return {map[chord.y - place.y] + (chord.x - place.x), weights, chord.count};
  }

  // Calls visit(chord, its table). Kept tables are made only if they are `fresh`.
  template <class Visit>
  void each_chord(bool fresh, Visit visit) const {
    const Index orders = series->orders(), columns = series->columns();
    const Buffer<double> spare = kept.size() ? Buffer<double>() : Buffer<double>(orders * columns);
    double* data = kept.size() ? kept.data() : spare.data();
    for (const Chord& chord : chords) {
      const View<double> table{data, orders, columns, columns};
      if (fresh || !kept.size())
        series->tabulate(chord.x, chord.y, chord.count, maps[chord.map].ends, table);
      visit(chord, table);
      data += kept.size() ? orders * columns : 0;
    }
  }

  void combine(View<const double> table, std::span<const double> coefficients, double* sum) const {
    for (Index k = 0; k < table.rows; ++k)
      sum[k] = std::transform_reduce(table[k], table[k] + terms, coefficients.data(), 0.0);
  }

  // Since 2 T_j T_k = T_(j + k) + T_(j - k), it follows from the moments of the weights.
  Image<double> normal_matrix() {
    const Index orders = series->orders(), columns = series->columns();
    if (const Index size = std::ssize(chords) * orders * columns; size <= kMostKept)
      kept = Buffer<double>(size, Start::unset);
    Image<double> sums(terms, columns), weighted(orders, columns);
    Vector<double> moments(2 * orders), pairs(orders * orders);
    each_chord(true, [&](const Chord& chord, View<const double> table) {
      kernels.project(samples_of(chord, {}), 1, nullptr, 2 * orders - 1, moments.data());
      each_pixel({0, 0, orders, orders}, [&](Index j, Index k) {
        pairs[k * orders + j] = (moments[j + k] + moments[std::abs(j - k)]) / 2;
      });
      fill(weighted, 0);
      products.multiply_add({pairs.data(), orders, 1}, table, weighted);
      products.multiply_add({weighted.data, 1, weighted.stride}, table, sums);
    });
    return sums;
  }

  // The most combinations of terms that the shears themselves can hide: the piston, or with one
  // direction, every polynomial across it.
  Index most_unseen(std::span<const Term> list) const {
    const Point first = maps[0].ends.shear();
    if (first.length() == 0) return 0;
    const bool crossed = std::ranges::any_of(
        maps, [&](const Samples& map) { return map.ends.shear().cross(first) != 0; });
    const auto degree = [&](Term term) { return term.n + (legendre ? term.m : 0); };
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
    Vector<double> vectors(terms * terms);
    copy<double>(normal_matrix(), View<double>{vectors.data(), terms, terms, terms});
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
    const Index orders = series->orders(), columns = series->columns();
    const bool started = std::ranges::count(coefficients, 0.0) < terms;
    double fitted[kMostOrders], moments[kMostOrders],
        sums[round_up(kMostTerms, linalg::kProductColumns)], power = 0;
    std::fill_n(sums, columns, 0.0);
    each_chord(false, [&](const Chord& chord, View<const double> table) {
      if (started) combine(table, coefficients, fitted);
      power += kernels.project(samples_of(chord, data), factor, started ? fitted : nullptr, orders,
                               apply ? moments : nullptr);
      if (apply) products.multiply_add({moments, 0, 1}, table, {sums, 1, columns, columns});
    });
    for (Index b = 0; b < terms && apply; ++b) {
      for (Index a = 0; a < terms; ++a) coefficients[a] += inverse[b * terms + a] * sums[b];
    }
    return std::sqrt(power / total_weight);
  }

  // The largest magnitude in the pupil. Throws NotFinite.
  double peak(std::span<const View<const double>> data) const {
    double found = 0;
    for (const Chord& chord : chords) {
      const double* values = samples_of(chord, data).values;
      for (Index n = 0; n < chord.count; ++n) {
        const double value = chord.has(n) ? values[n] : 0;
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
  Index terms, samples = 0;
  double total_weight = 0, obscuration;
  bool legendre;
  Kernels kernels = simd::kernels<Kernels>();
  linalg::ProductKernels products = simd::kernels<linalg::ProductKernels>();
  Vector<Samples> maps;
  Pupil pupil;
  std::optional<RowSeries> series;
  Vector<Chord> chords, whole_pupil;
  Buffer<double> kept;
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
    return term.n >= 0 && term.n < kMostOrders && term.m >= -term.n && term.m <= term.n &&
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
  const Image<double> table(s.series->orders(), s.series->columns());
  Vector<double> sum(table.rows);
  for (const Chord& chord : s.whole_pupil) {
    s.series->tabulate(chord.x, chord.y, chord.count, {}, table);
    s.combine(table, coefficients, sum.data());
    s.kernels.evaluate(sum.data(), table.rows, chord.count, out[chord.y] + chord.x);
  }
}

void Fitter::coverage(View<std::uint8_t> out) const {
  const State& s = *state_;
  require_output("out", out, s.frame);
  fill(out, 0);
  for (const Chord& chord : s.chords) {
    for (const Point end : {s.maps[chord.map].ends.tail, s.maps[chord.map].ends.head}) {
      const Index left = chord.x + nearest_to(end.x);
      const Box run = s.frame.intersection({left, chord.y + nearest_to(end.y), chord.count, 1});
      for (Index x = run.x; run.rows > 0 && x < run.x + run.cols; ++x)
        out[run.y][x] |= chord.has(x - left);
    }
  }
}

}  // namespace unshear::zernike
