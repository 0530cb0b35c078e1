#include "restore/noise/transfer.hpp"

#include <utility>

#include "base/constants.hpp"

namespace unshear {
namespace {

constexpr double kRingsPerOctave = 4, kFirstRingBins = 4;
// Of what is passed one bin away from a lost harmonic.
constexpr double kAtLostHarmonic = 0.15;

Index smooth_length(Index least) {
  for (Index length = least;; ++length) {
    Index rest = length;
    for (const Index factor : {2, 3, 5, 7, 11, 13}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return length;
  }
}

}  // namespace

Transfer::Transfer(std::span<const Edges> maps, std::span<const double> weights, const Box& pupil)
    : shape_{0, 0, smooth_length(pupil.cols), smooth_length(pupil.rows)} {
  const Box& shape = shape_;
  const double side = double(std::max(shape.rows, shape.cols));
  for (size_t m = 0; m < maps.size(); ++m) {
    const double dx = double(maps[m].dx), dy = double(maps[m].dy);
    const Index room = shape.cols + simd::kMostLanes;
    Map& map = maps_.emplace_back(
        Map{weights[m], dy, dx * dy != 0, Buffer<float>(room), Buffer<float>(room)});
    for (Index x = 0; x < shape.cols; ++x) {
      const double angle = kTwoPi / 2 * dx * double(x) / double(shape.cols);
      // Less 1, which keeps the small values exact.
      map.cosines[x] = float(std::cos(angle) - 1), map.sines[x] = float(std::sin(angle));
    }
    floor_ += weights[m] / double(maps.size()) * kAtLostHarmonic *
              std::pow(kTwoPi / 2 * std::hypot(dx, dy) / side, 2);
  }
  for (int ring = 0; ring < kRings; ++ring) {
    const auto at = [&](double place) {
      return kFirstRingBins * (std::exp2(place / kRingsPerOctave) - 1) / (2 * side);
    };
    edges_[ring] = at(ring + 1) < 0.47 && ring + 1 < kRings ? at(ring + 1) : 1;
    rings_[ring].frequency = at(ring + 0.5);
  }
  const Image<float> rows(2, shape.cols + simd::kMostLanes);
  for (Index y = 0; y < shape.rows; ++y) {
    row(y, rows[0], rows[1]);
    each_ring(y, [&](int n, Index begin, Index count) {
      const TransferSums sums = kernels_.sum_transfer(rows[0] + begin, count);
      Ring& ring = rings_[n];
      ring.count.all += double(count), ring.count.weak += sums.weak;
      ring.transfer += sums.transfer, ring.inverse += sums.inverse;
    });
  }
}

int Transfer::ring_of(double frequency) const {
  return int(
      std::ranges::find_if(edges_, [&](double edge) { return edge > std::min(frequency, 0.5); }) -
      edges_);
}

// A cosine holds the frequencies (kx, ky) and (kx, -ky), which an oblique shear passes differently.
void Transfer::row(Index y, float* out, float* work) const {
  const auto angle = [&](const Map& map) {
    return kTwoPi / 2 * map.dy * double(y) / double(shape_.rows);
  };
  double constant = floor_;
  for (const Map& map : maps_) constant += 2 * map.weight * (1 - std::cos(angle(map)));
  std::fill_n(out, shape_.cols + simd::kMostLanes, float(constant));
  bool oblique = false;
  for (const Map& map : maps_) {
    if (map.oblique || map.dy == 0)
      kernels_.add_scaled(map.cosines.data(), float(-2 * map.weight * std::cos(angle(map))),
                          shape_.cols, out);
    if (!map.oblique) continue;
    if (!std::exchange(oblique, true)) std::fill_n(work, shape_.cols + simd::kMostLanes, 0.0F);
    kernels_.add_scaled(map.sines.data(), float(2 * map.weight * std::sin(angle(map))), shape_.cols,
                        work);
  }
  const float least = float(floor_);
  for (Index x = 0; oblique && x < shape_.cols; ++x) {
    const float mean = std::max(out[x], least);
    out[x] = std::max(mean - work[x] * work[x] / mean, least);
  }
}

}  // namespace unshear
