#include "fringes/probes.hpp"

#include <numeric>

#include "base/constants.hpp"
#include "base/statistics.hpp"
#include "fringes/spectrum.hpp"

namespace unshear {
namespace {

// In periods: the width of a patch. In samples: the shortest period, and the largest patch.
constexpr double kPatchPeriods = 7.5, kShortestPeriod = 3.5, kLargestPatch = 96;
// Relative to a carrier: how far its peak is looked for, the least frequency that it may have, and
// a move that is worth following.
constexpr double kSearched = 0.7, kSlowest = 0.45, kMoved = 0.1;
// In power: a peak above the noise, and a patch relative to the best one.
constexpr float kAboveNoise = 30, kOfBestPatch = 0.1F;

}  // namespace

Probes::Probes(const Box& frame, const Lattice& carriers, Effort effort)
    : frame_(frame), carriers_(carriers) {
  const double first = carriers[0].length(), last = carriers[carriers.count() - 1].length();
  bin_ = std::clamp<Index>(floor_of(1 / (kShortestPeriod * std::max(first, last))), 1,
                           std::min(frame.rows, frame.cols));
  size_ = fft::fast_length(Index(
      std::clamp(kPatchPeriods / (std::min(first, last) * double(bin_)), 24.0, kLargestPatch)));
  library_ = effort == Effort::estimate ? Fft::lanes : fft::faster_library<float>(size_, effort);
  dfts_.reserve(kCount / 2);
  for (int n = 0; n < kCount / 2; ++n)
    dfts_.emplace_back(Box{0, 0, size_, size_}, 1, fft::Backend{library_, effort});
  window_power_ = 1;
  for (const auto& [window, side] : {std::pair(&across_, frame.cols), {&down_, frame.rows}}) {
    const Index count = std::min(size_, side / bin_);
    for (Index n = 0; n < count; ++n)
      window->push_back(
          float(std::pow(std::sin(kTwoPi / 2 * (double(n) + 0.5) / double(count)), 2)));
    window_power_ *= std::inner_product(window->begin(), window->end(), window->begin(), 0.0);
  }
  sums_.resize(width());
  std::array<Point, kCount> centres;
  int next = 0;
  each_sample(1000, 1000, kCount, [&](Index x, Index y) {
    centres[next++] = {double(x * frame.cols) / 1000, double(y * frame.rows) / 1000};
  });
  place(centres);
}

void Probes::place(const std::array<Point, kCount>& centres) {
  const Index cols = std::ssize(across_) * bin_, rows = std::ssize(down_) * bin_;
  for (int n = 0; n < kCount; ++n) {
    patches_[n] = {std::clamp<Index>(nearest_to(centres[n].x) - cols / 2, 0, frame_.cols - cols),
                   std::clamp<Index>(nearest_to(centres[n].y) - rows / 2, 0, frame_.rows - rows),
                   cols, rows};
  }
}

template <class T>
void Probes::load(View<const T> pixels) {
  for (int n = 0; n < kCount; n += 2) {
    fft::PlanarDft<float>& dft = dfts_[n / 2];
    gather(pixels, patches_[n], dft.real());
    gather(pixels, patches_[n + 1], dft.imaginary());
    dft.forward(pool_);
  }
}

template <class T>
void Probes::gather(View<const T> pixels, const Box& patch, View<float> to) {
  const Index cols = std::ssize(across_), rows = std::ssize(down_);
  if (cols < size_ || rows < size_) fill(to, 0);
  float *sums = sums_.data(), mean = 0;
  for (Index j = 0; j < rows; ++j) {
    const View<const T> block = pixels.crop({patch.x, patch.y + j * bin_, patch.cols, bin_});
    std::copy_n(block[0], patch.cols, bin_ == 1 ? to[j] : sums);
    for (Index y = 1; y < bin_; ++y) {
      for (Index x = 0; x < patch.cols; ++x) sums[x] += float(block[y][x]);
    }
    for (Index i = 0; i < cols && bin_ > 1; ++i)
      to[j][i] = std::reduce(sums + i * bin_, sums + (i + 1) * bin_);
  }
  // Missing samples get the mean.
  Index known = 0;
  std::fill_n(sums, cols, 0.0F);
  for (Index j = 0; j < rows; ++j) {
    int count = 0;
    for (Index i = 0; i < cols; ++i) {
      const bool is_known = to[j][i] == to[j][i];
      sums[i] += is_known ? to[j][i] : 0, count += is_known;
    }
    known += count;
  }
  if (known > 0) mean = std::reduce(sums, sums + cols) / float(known);
  for (Index j = 0; j < rows; ++j) {
    const float down = down_[j] / float(bin_);
    for (Index i = 0; i < cols; ++i) {
      const float value = (to[j][i] - mean) * across_[i] * down;
      to[j][i] = value == value ? value : 0;
    }
  }
}

// The bins must be within one period of the spectrum.
inline float Probes::power(int patch, Index kx, Index ky) const {
  const auto place = [this](Index k) { return k < 0 ? k + size_ : k; };
  const View<float> re = dfts_[patch / 2].real(), im = dfts_[patch / 2].imaginary();
  const Index at = place(ky) * re.stride + place(kx), mirror = place(-ky) * re.stride + place(-kx);
  const float sign = patch % 2 ? -1 : 1, real = re.data[at] + sign * re.data[mirror],
              imaginary = im.data[at] - sign * im.data[mirror];
  return (real * real + imaginary * imaginary) / 4;
}

// From the middles of the lattice's cells, which are furthest from its orders.
float Probes::noise_power(int patch, const Lattice& carriers) const {
  constexpr Point kCells[] = {{0.5, 0.5},  {0.5, -0.5}, {1.5, 0.5},
                              {1.5, -0.5}, {0.5, 1.5},  {-0.5, 1.5}};
  const Point a = carriers[0], b = carriers.count() == 2 ? carriers[1] : Point{-a.y, a.x};
  std::array<float, 4 * std::size(kCells)> powers;
  for (size_t n = 0; n < powers.size(); ++n) {
    const Point cell = kCells[n / 4],
                bin = aliased((a * cell.x + b * cell.y) * double(bin_)) * double(size_);
    powers[n] = power(patch, floor_of(bin.x) + n % 2, floor_of(bin.y) + n / 2 % 2);
  }
  // The power of noise has an exponential distribution.
  return float(quantile_of(powers, 0.5) / std::log(2.0));
}

double Probes::noise(const Lattice& carriers) const {
  std::array<float, kCount> powers;
  for (int n = 0; n < kCount; ++n) powers[n] = noise_power(n, carriers);
  return quantile_of(powers, 0.5) / window_power_;
}

auto Probes::find_top(int patch, Point carrier) const -> Top {
  const Point middle = carrier * double(width());
  const double radius = kSearched * middle.length(), slowest = kSlowest * middle.length();
  const Index limit = size_ / 2 - 1;
  Index top_x = 0, top_y = 0;
  float most = 0;
  for (Index ky = std::max(floor_of(middle.y - radius) + 1, -limit);
       ky <= std::min(floor_of(middle.y + radius), limit); ++ky) {
    const double half =
        std::sqrt(std::max(radius * radius - std::pow(double(ky) - middle.y, 2), 0.0));
    for (Index kx = std::max(floor_of(middle.x - half) + 1, -limit);
         kx <= std::min(floor_of(middle.x + half), limit); ++kx) {
      const float found = power(patch, kx, ky);
      if (found > most && double(kx * kx + ky * ky) > slowest * slowest)
        most = found, top_x = kx, top_y = ky;
    }
  }
  const float left = power(patch, top_x - 1, top_y), right = power(patch, top_x + 1, top_y),
              above = power(patch, top_x, top_y - 1), below = power(patch, top_x, top_y + 1);
  if (most <= 0 || std::max({left, right, above, below}) > most) return {};
  const Point bin{double(top_x) + between_bins(left, most, right),
                  double(top_y) + between_bins(above, most, below)};
  return {bin * (1 / double(width())), most};
}

Lattice Probes::follow_carriers() const {
  const int count = carriers_.count();
  Top tops[kCount][2];
  float powers[kCount], best = 0;
  for (int n = 0; n < kCount; ++n) {
    for (int c = 0; c < count; ++c) tops[n][c] = find_top(n, carriers_[c]);
    best = std::max(best, powers[n] = std::min(tops[n][0].power, tops[n][count - 1].power));
  }
  // The x and y of each carrier, in the patches that have fringes.
  double values[2][2][kCount];
  int used = 0;
  for (int n = 0; n < kCount; ++n) {
    if (!(powers[n] > kOfBestPatch * best)) continue;
    const Lattice own = count == 2 ? Lattice(tops[n][0].at, tops[n][1].at) : Lattice(tops[n][0].at);
    if (powers[n] < kAboveNoise * noise_power(n, own)) continue;
    for (int c = 0; c < count; ++c) values[c][0][used] = own[c].x, values[c][1][used] = own[c].y;
    ++used;
  }
  // Of many patches, the extremes may lie on something small and steep.
  const auto middle = [&](double* all) {
    std::span known(all, used);
    const double skipped = used >= 5 ? 1.5 / used : 0.01;
    return (quantile_of(known, skipped) + quantile_of(known, 1 - skipped)) / 2;
  };
  Lattice found = carriers_;
  bool moved = false;
  for (int c = 0; c < count && used > 0; ++c) {
    found[c] = {middle(values[c][0]), middle(values[c][1])};
    moved |= (found[c] - carriers_[c]).length() > kMoved * carriers_.clearance();
  }
  return moved ? found : carriers_;
}

template void Probes::load(View<const float>);
template void Probes::load(View<const double>);

}  // namespace unshear
