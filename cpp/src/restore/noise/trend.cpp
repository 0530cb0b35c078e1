#include "restore/noise/trend.hpp"

#include "base/statistics.hpp"

namespace unshear {

template <class T>
auto Trend<T>::powers_at(Index n, Index count) -> Powers {
  Powers powers{1};
  for (int k = 1; k < kPowers; ++k)
    powers[k] = powers[k - 1] * (double(2 * n + 1) / double(count) - 1);
  return powers;
}

template <class T>
Trend<T>::Trend(View<const T> phi) {
  constexpr Index kSamples = 2048;
  for (Index count = kSamples;
       2 * std::ssize(samples_) < kSamples && count < 2 * phi.rows * phi.cols + kSamples + 1;
       count *= 2) {
    samples_.clear();
    each_sample(phi.rows, phi.cols, count, [&](Index x, Index y) {
      if (!std::isnan(phi[y][x])) samples_.emplace_back(x, y);
    });
  }
  // On a small frame, a high degree would follow the noise.
  for (int j = 0; j <= std::min<Index>(kTrendDegree, phi.rows / 8); ++j) {
    for (int i = 0; i <= std::min<Index>(kTrendDegree - j, phi.cols / 8); ++i)
      terms_.emplace_back(i, j);
  }
  double moments[2 * kPowers][2 * kPowers] = {};
  for (const auto& [x, y] : samples_) {
    double across[2 * kPowers] = {1}, down = 1;
    const double u = powers_at(x, phi.cols)[1], v = powers_at(y, phi.rows)[1];
    for (int i = 1; i < 2 * kPowers; ++i) across[i] = across[i - 1] * u;
    for (int j = 0; j < 2 * kPowers - 1; ++j, down *= v) {
      for (int i = 0; i < 2 * kPowers; ++i) moments[j][i] += down * across[i];
    }
  }
  Vector<linalg::Entry> entries;
  for (linalg::Node a = 0; a < std::ssize(terms_); ++a) {
    for (linalg::Node b = 0; b <= a; ++b) {
      const double moment =
          moments[terms_[a].second + terms_[b].second][terms_[a].first + terms_[b].first];
      entries.push_back({a, b, moment + (a == b) * 1e-10 * moments[0][0]});
    }
  }
  factors_ = linalg::Cholesky(std::ssize(terms_), entries);
  coefficients_.resize(terms_.size()), work_.resize(terms_.size());
}

template <class T>
void Trend<T>::fit(View<const T> phi, double unit) {
  unit_ = unit;
  Powers sums[kPowers] = {};
  for (const auto& [x, y] : samples_) {
    const Powers across = powers_at(x, phi.cols), down = powers_at(y, phi.rows);
    for (int j = 0; j < kPowers; ++j) {
      for (int i = 0; i < kPowers - j; ++i) sums[j][i] += unit * phi[y][x] * down[j] * across[i];
    }
  }
  for (size_t n = 0; n < terms_.size(); ++n)
    coefficients_[n] = sums[terms_[n].second][terms_[n].first];
  factors_.solve(coefficients_.data(), work_.data());
}

template <class T>
void Trend<T>::detrend(View<const T> phi, Index y, float* out) const {
  const Powers down = powers_at(y, phi.rows);
  Powers row{};
  for (size_t n = 0; n < terms_.size(); ++n)
    row[terms_[n].first] += coefficients_[n] * down[terms_[n].second];
  kernels_.detrend(phi[y], phi.cols, unit_, row.data(), 1 / double(phi.cols) - 1,
                   2 / double(phi.cols), out);
}

template class Trend<float>;
template class Trend<double>;

}  // namespace unshear
