#include "restore/noise/wiener_filter.hpp"

#include <numeric>

#include "base/statistics.hpp"

namespace unshear {
namespace {

// The first rings hold too few bins to judge, and pass whole.
constexpr int kPassedRings = 5;
constexpr float kWhole = 1e20F;
// Gaps and borders raise the noise by up to this factor, which the finest rings then show.
constexpr double kMostExcess = 2;
// In units of the noise: less is no signal in a ring, in its weak bins, and in one bin.
constexpr double kDeadZone = 0.4, kWeakDeadZone = 3, kOutstanding = 40;
// What is removed is spared where its mean square is this many times the usual one.
constexpr double kSpared = 8;
constexpr Index kLimitSamples = 1000;

}  // namespace

template <class T>
WienerFilter<T>::WienerFilter(View<const T> phi, Index known, const Transfer& transfer,
                              ThreadPool& pool)
    : pool_(pool),
      transfer_(transfer),
      shape_(transfer.shape()),
      known_(double(known)),
      trend_(phi),
      dct_(shape_, pool.count()),
      row_sums_(phi.rows) {
  for (int worker = 0; worker < pool.count(); ++worker)
    rows_.emplace_back(3, shape_.cols + 3 * simd::kMostLanes);
  samples_.reserve(kLimitSamples);
  if (known == phi.rows * phi.cols) return;
  const Image<std::uint8_t> flags(shape_.rows, shape_.cols);
  for (Index y = 0; y < phi.rows; ++y)
    std::transform(phi[y], phi[y] + phi.cols, flags[y], [](T value) { return !std::isnan(value); });
  gaps_.emplace(flags);
}

template <class T>
void WienerFilter<T>::load(View<const T> phi, double unit) {
  trend_.fit(phi, unit_ = unit);
  const View<float> plane = dct_.plane();
  // The transform may be a little larger. A full frame is mirrored there.
  const auto detrend = [&](Index y, int) {
    trend_.detrend(phi, y < phi.rows ? y : 2 * phi.rows - 1 - y, plane[y]);
    for (Index x = phi.cols; x < plane.cols; ++x) plane[y][x] = plane[y][2 * phi.cols - 1 - x];
    const Index known = y < phi.rows ? phi.cols : 0;
    if (gaps_) std::fill(plane[y] + known, plane[y] + plane.cols, 0.0F);
  };
  if (!gaps_) return dct_.forward(pool_, detrend);
  pool_.split(plane.rows, [&](Index begin, Index end, int worker) {
    for (Index y = begin; y < end; ++y) detrend(y, worker);
  });
  gaps_->fill_in(plane);
  dct_.forward(pool_, [](Index, int) {});
}

template <class T>
template <class Visit>
void WienerFilter<T>::each_run_of_bins(const Visit& visit) {
  pool_.run(kBands, [&](Index band, int worker) {
    float* passed = rows_[worker][0];
    for (Index y = shape_.rows * band / kBands; y < shape_.rows * (band + 1) / kBands; ++y) {
      transfer_.row(y, passed, rows_[worker][1]);
      transfer_.each_ring(y, [&](int ring, Index begin, Index count) {
        visit(band, ring, dct_.plane()[y] + begin, passed + begin, count);
      });
    }
  });
}

template <class T>
double WienerFilter<T>::adapt(const NoiseLevel& noise) {
  RingSums sums[kBands][kRings];
  each_run_of_bins([&](Index band, int ring, const float* bins, const float* passed, Index count) {
    const RingSums found = kernels_.sum_ring(bins, passed, count);
    sums[band][ring].all += found.all, sums[band][ring].weak += found.weak;
  });
  const double covered = gaps_ ? known_ / double(shape_.size()) : 1;
  double fine_power = 0, fine_count = 0;
  for (int ring = 0; ring < kRings; ++ring) {
    densities_[ring] = std::max(covered * noise.density(transfer_[ring].frequency), 1e-25);
    for (int band = 1; band < kBands; ++band)
      sums[0][ring].all += sums[band][ring].all, sums[0][ring].weak += sums[band][ring].weak;
    if (transfer_[ring].frequency > 0.25)
      fine_power += sums[0][ring].all / densities_[ring], fine_count += transfer_[ring].count.all;
  }
  const double excess = fine_count > 0 ? std::clamp(fine_power / fine_count, 1.0, kMostExcess) : 1;
  for (int ring = 0; ring < kRings; ++ring) {
    const Transfer::Ring& own = transfer_[ring];
    const double density = densities_[ring] *= excess;
    const auto above_noise = [&](double power, double count, double dead_zone) {
      const double found = count > 0 ? power / density / count - 1 : 0;
      return found > dead_zone * (1 + 5 * std::sqrt(2 / (covered * count)))
                 ? std::min<double>(found, kWhole)
                 : 0;
    };
    const double signal = own.count.all > 0
                              ? above_noise(sums[0][ring].all, own.count.all, kDeadZone) *
                                    own.count.all / own.transfer
                              : 0;
    filters_[ring] = {ring < kPassedRings ? kWhole : float(std::min<double>(signal, kWhole)),
                      float(above_noise(sums[0][ring].weak, own.count.weak, kWeakDeadZone)),
                      kOutstanding};
    fixed_.signal[ring] = filters_[ring].signal,
    fixed_.weak_signal[ring] = filters_[ring].weak_signal;
  }
  return split(&noise);
}

template <class T>
double WienerFilter<T>::impose(const NoiseFilter& filter, const NoiseLevel* noise) {
  for (int ring = 0; ring < kRings; ++ring) {
    filters_[ring] = {std::min(filter.signal[ring], kWhole),
                      std::min(filter.weak_signal[ring], kWhole)};
    densities_[ring] = noise ? std::max(noise->density(transfer_[ring].frequency), 1e-25) : 1;
  }
  return split(noise);
}

template <class T>
double WienerFilter<T>::split(const NoiseLevel* noise) {
  double sums[kBands][kRings] = {}, left = 0, all = 0;
  each_run_of_bins([&](Index band, int ring, float* bins, const float* passed, Index count) {
    sums[band][ring] +=
        kernels_.split_ring(bins, passed, count, float(densities_[ring]), filters_[ring]);
  });
  dct_.plane()[0][0] = 0;
  for (int ring = 0; ring < kRings && noise; ++ring) {
    const double density = noise->density(transfer_[ring].frequency) / double(shape_.size());
    for (int band = 0; band < kBands; ++band) left += density * sums[band][ring];
    all += density * transfer_[ring].inverse;
  }
  removed_ = all - left;
  return left;
}

template <class T>
double WienerFilter<T>::signal_at(double frequency) const {
  constexpr double kBins = 16;
  const int ring = transfer_.ring_of(frequency);
  const double power =
      std::max<double>(filters_[ring].signal, filters_[ring].weak_signal / (kWeakTransfer / 4));
  return kBins * power * densities_[ring] / known_;
}

template <class T>
void WienerFilter<T>::apply(View<T> phi, const NoiseLevel* noise, const Box& place) {
  dct_.backward(pool_);
  const View<float> plane = dct_.plane().crop({0, 0, phi.cols, phi.rows});
  // Noise spreads, so a block has part of the mean level.
  const auto level_at = [&](Index x, Index y) {
    return (1 + noise->blocks[(place.y + y) / kNoiseBlock][(place.x + x) / kNoiseBlock] /
                    noise->variance) /
           2;
  };
  samples_.clear();
  each_sample(plane.rows, plane.cols, noise ? kLimitSamples : 0, [&](Index x, Index y) {
    double power = 0;
    for (Index n = 0; n < 9; ++n) power += std::pow(plane[y + n / 3 - 1][x + n % 3 - 1], 2) / 9;
    if (!std::isnan(phi[y][x])) samples_.push_back(power / level_at(x, y));
  });
  const double limit = kSpared * std::max(quantile_of(samples_, 0.5), removed_ / 2);
  // A row's neighbours are still needed, so the mean is taken out afterwards.
  pool_.split(plane.rows, [&](Index begin, Index end, int worker) {
    float *limits = rows_[worker][0], *removed = rows_[worker][2];
    std::fill_n(limits, plane.cols, INFINITY);
    for (Index y = begin; y < end; ++y) {
      for (Index x = 0; noise && (y == begin || (place.y + y) % kNoiseBlock == 0) && x < plane.cols;
           ++x)
        limits[x] =
            x && (place.x + x) % kNoiseBlock ? limits[x - 1] : float(limit * level_at(x, y));
      row_sums_[y] = kernels_.spare(plane[y], plane.stride, limits, gaps_ ? phi[y] : nullptr,
                                    plane.cols, rows_[worker][1], removed);
      kernels_.subtract(removed, plane.cols, 1 / unit_, phi[y]);
    }
  });
  const T mean = T(std::reduce(row_sums_.begin(), row_sums_.end()) / known_ / unit_);
  pool_.split(plane.rows, [&](Index begin, Index end, int) {
    for (Index y = begin; y < end; ++y) kernels_.add(mean, plane.cols, phi[y]);
  });
}

template class WienerFilter<float>;
template class WienerFilter<double>;

}  // namespace unshear
