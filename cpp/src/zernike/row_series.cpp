#include "zernike/row_series.hpp"

#include <numbers>

namespace unshear::zernike {

RowSeries::RowSeries(const FitSettings& settings, const Pupil& pupil)
    : terms_(settings.terms.begin(), settings.terms.end()),
      legendre_(settings.legendre),
      pupil_(pupil),
      basis_(legendre_ ? std::span<const Term>() : settings.terms, settings.obscuration),
      orders_(1 + std::ranges::max(terms_, {}, &Term::n).n),
      nodes_(round_up(orders_, kPlaces)),
      transform_(orders_ * orders_) {
  each_pixel({0, 0, orders_, orders_}, [&](Index n, Index k) {
    const double angle = std::numbers::pi * (double(n) + 0.5) / double(orders_);
    nodes_[n] = std::cos(angle);
    transform_[k * orders_ + n] = std::cos(double(k) * angle) * (k ? 2 : 1) / double(orders_);
  });
}

// Each has an rms of 1 on the square from -1 to 1.
void RowSeries::add_legendre(const double* xs, double y, double sign, double* values) const {
  int highest = 0;
  for (const auto [n, m] : terms_) highest = std::max({highest, n, m});
  // The last place is y.
  double table[kHighestLegendre + 1][kPlaces + 1];
  for (Index p = 0; p <= kPlaces; ++p) {
    const double at = p < kPlaces ? xs[p] : y;
    double last = 1, before = 0;
    for (int n = 0; n <= highest; ++n) {
      table[n][p] = last * std::sqrt(2 * n + 1);
      before = std::exchange(last, ((2 * n + 1) * at * last - n * before) / (n + 1));
    }
  }
  for (const auto [n, m] : terms_) {
    for (Index p = 0; p < kPlaces; ++p) *values++ += sign * table[n][p] * table[m][kPlaces];
  }
}

void RowSeries::tabulate(Index x, Index y, Index count, const Ends& ends,
                         View<double> table) const {
  const Index terms = std::ssize(terms_);
  const double half = double(count - 1) / 2;
  Vector<double> values(terms * kPlaces), at_nodes(kPlaces * columns());
  fill(table, 0);
  for (Index first = 0; first < orders_; first += kPlaces) {
    std::ranges::fill(values, 0.0);
    const auto add = [&](Point end, double sign) {
      double xs[kPlaces];
      for (Index p = 0; p < kPlaces; ++p)
        xs[p] = (double(x) + half * (1 + nodes_[first + p]) + end.x - pupil_.x) / pupil_.radius;
      const double height = double(y) + end.y - pupil_.y;
      legendre_
          ? add_legendre(xs, height / pupil_.half_height, sign, values.data())
          : kernels_.tabulate(basis_.recurrence(), xs, height / pupil_.radius, sign, values.data());
    };
    add(ends.head, 1);
    if (ends.head != ends.tail) add(ends.tail, -1);
    each_pixel({0, 0, kPlaces, terms},
               [&](Index p, Index t) { at_nodes[p * columns() + t] = values[t * kPlaces + p]; });
    products_.multiply_add(
        {&transform_[first], orders_, 1},
        {at_nodes.data(), std::min(kPlaces, orders_ - first), columns(), columns()}, table);
  }
}

}  // namespace unshear::zernike
