#include "restore/banded/slope_filter.hpp"

#include "base/constants.hpp"
#include "linalg/cholesky.hpp"

namespace unshear {
namespace {

// In cycles over the shear: beyond this the blur is not undone, and the filter's gain hardly
// matters.
constexpr double kMostUndone = 0.62, kBeyond = 0.02;
constexpr size_t kMostPairs = 8;
constexpr double kNegligibleTap = 2e-4;

// What a pair of opposite taps adds, with the middle one keeping the sum.
double pair_response(Point offset, Point frequency) {
  return 2 * (std::cos(kTwoPi * offset.dot(frequency)) - 1);
}

// Least squares over the band. Low frequencies count the most, since wavefronts are made of them.
void fit_pairs(Point shear, const Band& band, Vector<Term>& pairs) {
  constexpr int kSteps = 12;
  const auto count = linalg::Node(pairs.size());
  Vector<double> normal(count * count), target(count), basis(count);
  for (int j = 0; j < kSteps; ++j) {
    for (int i = -kSteps; i < kSteps; ++i) {
      const Point k{(i + 0.5) / (2 * kSteps), (j + 0.5) / (2 * kSteps)};
      const double cycles = std::abs(k.dot(shear)),
                   angle = kTwoPi / 2 * std::min(cycles, kMostUndone),
                   wanted = angle > 0 ? angle / std::sin(angle) - 1 : 0,
                   weight = std::pow((band(k) + 0.01) * (cycles > kMostUndone ? kBeyond : 1) /
                                         std::pow(k.length() + 0.02, 2.5),
                                     2);
      for (linalg::Node a = 0; a < count; ++a) {
        basis[a] = pair_response(pairs[a].offset, k);
        target[a] += weight * basis[a] * wanted;
        for (linalg::Node b = 0; b <= a; ++b) normal[a * count + b] += weight * basis[a] * basis[b];
      }
    }
  }
  Vector<linalg::Entry> entries;
  for (linalg::Node a = 0; a < count; ++a) {
    for (linalg::Node b = 0; b <= a; ++b)
      entries.push_back({a, b, normal[a * count + b] * (a == b ? 1 + 1e-7 : 1)});
  }
  linalg::Cholesky(count, entries).solve(target.data(), basis.data());
  for (linalg::Node a = 0; a < count; ++a) pairs[a].weight = target[a];
}

}  // namespace

Vector<Term> design_slope_filter(Point shear, const Band& band) {
  Vector<Term> pairs;
  for (Index y = 0; y <= kSlopeFilterReach; ++y) {
    for (Index x = y ? -kSlopeFilterReach : 1; x <= kSlopeFilterReach; ++x)
      pairs.push_back({{double(x), double(y)}});
  }
  // The least useful pairs go, a few at a time, and the others make up for them.
  const auto use = [](const Term& pair) { return std::abs(pair.weight) * pair.offset.length(); };
  while (!pairs.empty()) {
    fit_pairs(shear, band, pairs);
    std::ranges::stable_sort(pairs, std::greater(), use);
    if (pairs.size() <= kMostPairs && use(pairs.back()) > kNegligibleTap) break;
    pairs.resize(pairs.size() > kMostPairs + 4 ? pairs.size() - 4 : pairs.size() - 1);
  }
  Vector<Term> taps{{}};
  for (const Term& pair : pairs) {
    taps[0].weight -= 2 * pair.weight;
    taps.insert(taps.end(), {pair, {pair.offset * -1, pair.weight}});
  }
  return taps;
}

double response_of(const Vector<Term>& taps, Point frequency) {
  double sum = 0;
  for (const Term& tap : taps) sum += tap.weight * std::cos(kTwoPi * tap.offset.dot(frequency));
  return sum;
}

}  // namespace unshear
