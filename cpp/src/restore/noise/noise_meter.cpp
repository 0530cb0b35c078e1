#include "restore/noise/noise_meter.hpp"

#include <utility>

namespace unshear {
namespace {

// The fine octaves are measured on about this many blocks of each map.
constexpr Index kColourBlocks = 48;
// An octave with few samples leans on the finer one, as on this many more.
constexpr double kPriorSamples = 30;
// An outlier exceeds the mean magnitude in its block by the first, or a patch of them raises the
// block's power over its neighbour's by the second.
constexpr double kOverMagnitude = 8, kOverNeighbour = 12;
// At the edge of the data the residual is uneven, and must stand out this much more.
constexpr double kAtAnEdge = 3;

// The tails of the samples whose ends are both in the frame.
Box inner_tails(const Edges& map, const Box& frame) {
  return map.tails.intersection(frame).intersection({-map.dx, -map.dy, frame.cols, frame.rows});
}

// One step of Haar's transform, in place. Returns the power of its details.
double halve(View<float>& view) {
  double power = 0;
  const View<float> from = std::exchange(view, view.crop({0, 0, view.cols / 2, view.rows / 2}));
  each_pixel({0, 0, view.cols, view.rows}, [&](Index x, Index y) {
    const float a = from[2 * y][2 * x], b = from[2 * y][2 * x + 1], c = from[2 * y + 1][2 * x],
                d = from[2 * y + 1][2 * x + 1], mean = (a + b + c + d) / 4;
    power += (a - mean) * (a - mean) + (b - mean) * (b - mean) + (c - mean) * (c - mean) +
             (d - mean) * (d - mean);
    view[y][x] = 2 * mean;
  });
  return power;
}

}  // namespace

double NoiseLevel::density(double frequency) const {
  constexpr double kFinest = 0.42;
  const double octave = std::clamp(std::log2(kFinest / frequency), 0.0, kOctaves - 1.001);
  const int low = int(octave);
  return variance * std::pow(colour[low], low + 1 - octave) *
         std::pow(colour[low + 1], octave - low);
}

template <class T>
NoiseMeter<T>::NoiseMeter(std::span<const Edges> maps, const Box& frame, Index known,
                          ThreadPool& pool)
    : maps_(maps),
      pool_(pool),
      frame_(frame),
      blocks_{0, 0, ceil_div(frame.cols, kNoiseBlock), ceil_div(frame.rows, kNoiseBlock)},
      counts_(blocks_.rows, blocks_.cols),
      weights_(blocks_.rows, blocks_.cols),
      sums_(std::ssize(maps) * blocks_.rows, blocks_.cols),
      details_(sums_.rows),
      coarse_(sums_.rows, blocks_.cols) {
  double all = 0;
  for (const Edges& map : maps) {
    const Box box = inner_tails(map, frame);
    double total = 0;
    for (Index y = box.y; y < box.y + box.rows; ++y) {
      for (Index left = box.x, right; left < box.x + box.cols; left = right) {
        right = std::min((left / kNoiseBlock + 1) * kNoiseBlock, box.x + box.cols);
        double count = double(right - left), weight = count;
        if (!map.mask.empty() || !map.weights.empty()) {
          count = weight = 0;
          for (Index x = left - map.tails.x, j = y - map.tails.y; x < right - map.tails.x; ++x)
            count += map.valid(x, j), weight += map.valid(x, j) ? map.weight(x, j) : 0;
        }
        counts_[y / kNoiseBlock][left / kNoiseBlock] += float(count);
        weights_[y / kNoiseBlock][left / kNoiseBlock] += float(weight);
        samples_ += count, total += weight;
      }
    }
    relative_weights_.push_back(total), all += total;
  }
  const bool weighted =
      std::ranges::any_of(maps, [](const Edges& map) { return !map.weights.empty(); });
  for (double& weight : relative_weights_)
    weight = weighted && all > 0 ? weight * double(maps.size()) / all : 1;
  const double parts =
      maps.size() == 2 ? std::abs(maps[0].ends.shear().cross(maps[1].ends.shear())) : 1;
  // A tree ties each part together, and every other sample closes a loop.
  if (maps.size() > 1 && samples_ > 0 && 2 * parts < double(known))
    share_ = (samples_ - double(known) + parts) / samples_;
  for (int worker = 0; worker < pool.count(); ++worker)
    strips_.emplace_back(kNoiseBlock, blocks_.cols * kNoiseBlock);
  level_.blocks = Image<float>(blocks_.rows, blocks_.cols);
}

template <class T>
void NoiseMeter<T>::sum_strip(size_t m, View<const T> values, View<const T> fit, Index j,
                              double unit, int worker) {
  const Edges& map = maps_[m];
  const Box box = inner_tails(map, frame_);
  const View<float> strip = strips_[worker];
  for (Index n = 0; n < kNoiseBlock; ++n) {
    const Index y = j * kNoiseBlock + n, x = box.x - map.tails.x,
                at = (y - map.tails.y) * map.box.cols + x;
    if (!box.contains(box.x, y)) {
      std::fill_n(strip[n], strip.cols, 0.0F);
      continue;
    }
    std::fill_n(strip[n], box.x, 0.0F),
        std::fill(strip[n] + box.x + box.cols, strip[n] + strip.cols, 0.0F);
    kernels_.residual(values[y - map.tails.y] + x, fit[y + map.dy] + box.x + map.dx, fit[y] + box.x,
                      map.mask.empty() ? nullptr : &map.mask[at],
                      map.weights.empty() ? nullptr : &map.weights[at], box.cols, T(map.sign), unit,
                      strip[n] + box.x);
  }
  const Index row = Index(m) * blocks_.rows + j, apart = ceil_div(blocks_.size(), kColourBlocks);
  kernels_.sum_blocks(strip, sums_[row]);
  details_[row] = {};
  for (Index i = j * 7 % apart; i < blocks_.cols; i += apart) {
    View<float> block = strip.crop({i * kNoiseBlock, 0, kNoiseBlock, kNoiseBlock});
    // Each block counts alike, so that a few rough ones do not decide.
    if (!(sums_[row][i].power > 0)) continue;
    for (int octave = 0; octave < 4; ++octave)
      details_[row][octave] += halve(block) / sums_[row][i].power;
    details_[row][4] += 1;
  }
}

template <class T>
const NoiseLevel& NoiseMeter<T>::measure(std::span<const View<const T>> maps, View<const T> fit,
                                         double unit) {
  pool_.split(blocks_.rows, [&](Index begin, Index end, int worker) {
    for (Index j = begin; j < end; ++j) {
      for (size_t m = 0; m < maps.size(); ++m) sum_strip(m, maps[m], fit, j, unit, worker);
    }
  });
  double total = 0, weight = 0;
  level_.variance = 0;
  each_pixel(blocks_, [&](Index i, Index j) {
    double power = 0;
    for (Index row = j; row < sums_.rows; row += blocks_.rows) power += sums_[row][i].power;
    level_.blocks[j][i] = counts_[j][i] > 0 ? float(power / weights_[j][i] / share_) : 0;
    level_.variance += level_.blocks[j][i] * counts_[j][i] / samples_, total += power,
        weight += weights_[j][i];
  });
  level_.residual = std::sqrt(total / weight);
  level_.sigma = std::sqrt(total / samples_ / share_);
  level_.has_outliers = find_outliers();
  find_colour();
  return level_;
}

template <class T>
void NoiseMeter<T>::find_colour() {
  std::array<double, NoiseLevel::kOctaves> powers{}, counts{};
  for (const Details& details : details_) {
    for (int octave = 0; octave < 4; ++octave) {
      powers[octave] += details[octave] * kNoiseBlock * kNoiseBlock;
      counts[octave] += details[4] * double(3 * 64 >> 2 * octave);
    }
  }
  double total = 0;
  each_pixel({0, 0, sums_.cols, sums_.rows}, [&](Index i, Index j) {
    coarse_[j][i] = sums_[j][i].sum / kNoiseBlock, total += sums_[j][i].power;
  });
  const double mean = total / samples_,
               covered = samples_ / double(coarse_.rows * coarse_.cols * kNoiseBlock * kNoiseBlock);
  for (Index top = 0; top < coarse_.rows && mean > 0; top += blocks_.rows) {
    View<float> view = coarse_.crop({0, top, blocks_.cols, blocks_.rows});
    for (int octave = 4; octave < NoiseLevel::kOctaves; ++octave) {
      powers[octave] += halve(view) / mean;
      counts[octave] += 3 * covered * double(view.rows * view.cols);
    }
  }
  for (int octave = 0; octave < NoiseLevel::kOctaves; ++octave) {
    const double finer = octave ? level_.colour[octave - 1] : 1,
                 prior = octave ? kPriorSamples : 1e-3, count = counts[octave] + prior,
                 found = (powers[octave] + prior * finer) / count;
    // What chance explains is no colour.
    const bool same = std::abs(found / finer - 1) < 0.1 + 2.5 * std::sqrt(2 / count);
    level_.colour[octave] = same ? finer : std::max(found, 1e-9);
  }
}

template <class T>
bool NoiseMeter<T>::find_outliers() const {
  const double whole = double(kNoiseBlock * kNoiseBlock * std::ssize(maps_));
  float usual = 0;
  each_pixel({0, 0, sums_.cols, sums_.rows},
             [&](Index i, Index row) { usual += sums_[row][i].magnitude / float(samples_); });
  bool found = false;
  each_pixel(blocks_, [&](Index i, Index j) {
    BlockSums all;
    for (Index row = j; row < sums_.rows; row += blocks_.rows)
      all.magnitude += sums_[row][i].magnitude, all.peak = std::max(all.peak, sums_[row][i].peak);
    const bool inside =
        counts_[j][i] == whole && i > 0 && j > 0 && i + 1 < blocks_.cols && j + 1 < blocks_.rows;
    found |= all.peak > (inside ? 1 : kAtAnEdge) * kOverMagnitude *
                            std::max(all.magnitude / std::max(counts_[j][i], 1.0F), usual);
    const auto power = [&](Index x, Index y) {
      return level_.blocks[y][x] * weights_[y][x] / counts_[y][x];
    };
    for (const auto& [x, y] : {std::pair(i + 1, j), {i - 1, j}, {i, j + 1}, {i, j - 1}}) {
      found |= blocks_.contains(x, y) && std::min(counts_[y][x], counts_[j][i]) > 0.8 * whole &&
               power(i, j) >
                   kOverNeighbour * std::max<double>(power(x, y), level_.sigma * level_.sigma / 3);
    }
  });
  return found;
}

template <class T>
const NoiseLevel& NoiseMeter<T>::assume(double variance, double least, bool has_outliers) {
  level_.variance = 0;
  each_pixel(blocks_, [&](Index i, Index j) {
    const double count = counts_[j][i];
    level_.blocks[j][i] = count > 0 ? float(variance / std::max(weights_[j][i] / count, least)) : 0;
    level_.variance += count > 0 ? level_.blocks[j][i] * count / samples_ : 0;
  });
  level_.colour.fill(1);
  level_.sigma = std::sqrt(variance), level_.residual = NAN, level_.has_outliers = has_outliers;
  return level_;
}

template class NoiseMeter<float>;
template class NoiseMeter<double>;

}  // namespace unshear
