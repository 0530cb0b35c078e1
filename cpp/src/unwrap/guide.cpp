#include "unwrap/guide.hpp"

#include <complex>
#include <numeric>

#include "base/statistics.hpp"
#include "platform/denormals.hpp"
#include "simd/lanes.hpp"
#include "unwrap/wrapped_rows.hpp"

namespace unshear {
namespace {

// The share that a pixel passes on to the next, from the residues for each pixel. A lone pair of
// them is no noise.
float share_for(float density) {
  constexpr float kFewest = 0.004F, kLeast = 0.2F, kGrowth = 1.15F, kMost = 0.75F;
  return density < kFewest ? 0 : std::min(kLeast + kGrowth * std::sqrt(density), kMost);
}

// From near 0 for the worst, and for NaN, to 1 for the best.
Image<float> rank_quality(View<const float> quality) {
  constexpr float kWorst = 0.03F;
  Vector<float> levels;
  each_sample(quality.rows, quality.cols, 255,
              [&](Index x, Index y) { levels.push_back(quality[y][x]); });
  std::erase_if(levels, [](float level) { return std::isnan(level); });
  std::ranges::sort(levels);
  Image<float> ranks(quality.rows, quality.cols);
  each_pixel({0, 0, ranks.cols, ranks.rows}, [&](Index x, Index y) {
    const auto worse =
        std::ranges::partition_point(levels, [&](float level) { return level <= quality[y][x]; });
    ranks[y][x] =
        levels.empty() ? 1 : std::max(float(worse - levels.begin()) / float(levels.size()), kWorst);
  });
  return ranks;
}

// For each cell of pixels: its residues, and the sums of the phasors' steps along x and along y.
struct Cells {
  static constexpr int kSums = 5;

  explicit Cells(const Box& frame)
      : shape{0, 0, ceil_div(frame.cols, kGuideCell), ceil_div(frame.rows, kGuideCell)} {
    for (Bordered<float>& map : sums) map = Bordered<float>(shape, 1);
  }

  // A binomial mean with the cells around.
  void blur() {
    const Bordered<float> rows(shape, 1);
    for (const View<float> map : sums) {
      each_pixel(shape, [&](Index x, Index y) {
        rows[y][x] = map[y][x - 1] + 2 * map[y][x] + map[y][x + 1];
      });
      each_pixel(shape, [&](Index x, Index y) {
        map[y][x] = (rows[y - 1][x] + 2 * rows[y][x] + rows[y + 1][x]) / 16;
      });
    }
  }

  std::complex<float> factor(Index x, Index y, int axis) const {
    const float real = sums[1 + 2 * axis][y][x], imaginary = sums[2 + 2 * axis][y][x],
                size = std::sqrt(real * real + imaginary * imaginary),
                scale =
                    size > 1e-6F ? share_for(sums[0][y][x] / (kGuideCell * kGuideCell)) / size : 0;
    return {real * scale, imaginary * scale};
  }

  Box shape;
  Bordered<float> sums[kSums];
};

// Wide regions of pure noise have no phase to follow, and would only prolong the search for cuts.
void drop_pure_noise(const Cells& cells, const Guide& guide) {
  // Pure noise has a residue in every third loop. Both hold in the mean over the cells this near.
  constexpr float kDensity = 0.3F, kWeight = 0.03F;
  constexpr Index kNear = 2;
  const Box frame{0, 0, guide.cycles.cols, guide.cycles.rows};
  const Image<float> weights(cells.shape.rows, cells.shape.cols);
  each_pixel(cells.shape, [&](Index i, Index j) {
    weights[j][i] = guide.weights[std::min(j * kGuideCell + kGuideCell / 2, frame.rows - 1)]
                                 [std::min(i * kGuideCell + kGuideCell / 2, frame.cols - 1)];
  });
  each_pixel(cells.shape, [&](Index i, Index j) {
    if (weights[j][i] > 4 * kWeight || std::min(cells.shape.rows, cells.shape.cols) <= 2 * kNear)
      return;
    const Box near = cells.shape.intersection({i - kNear, j - kNear, 2 * kNear + 1, 2 * kNear + 1});
    float weight = 0, residues = 0;
    each_pixel(near, [&](Index x, Index y) {
      weight += weights[near.y + y][near.x + x], residues += cells.sums[0][near.y + y][near.x + x];
    });
    if (weight < kWeight * float(near.size()) &&
        residues > kDensity * float(near.size() * kGuideCell * kGuideCell))
      fill(guide.cycles.crop(
               frame.intersection({i * kGuideCell, j * kGuideCell, kGuideCell, kGuideCell})),
           NAN);
  });
}

}  // namespace

template <class T>
Guide find_guide(View<const T> phase, View<const float> quality) {
  const auto kernels = simd::kernels<UnwrapKernels<T>>();
  const auto transposes = simd::kernels<simd::LaneKernels<float>>();
  const Index lanes = transposes.lanes, rows = phase.rows, cols = phase.cols;
  const Box frame{0, 0, cols, rows};
  const FlushDenormals flush;
  Guide guide{Bordered<float>(frame, 1), Bordered<float>(frame, lanes, 3 * lanes)};
  const Bordered<float> imaginary(frame, lanes, 3 * lanes);
  const View<float> real = guide.weights;
  const Image<float> ranks = quality.data ? rank_quality(quality) : Image<float>();

  Cells cells(frame);
  const Image<float> sums(Cells::kSums, round_up(cols, 16));
  const auto load = [&](Index y) {
    kernels.to_phasors(phase[y], cols, guide.cycles[y], real[y], imaginary[y]);
    for (Index x = 0; ranks.data && x < cols; ++x)
      real[y][x] *= ranks[y][x], imaginary[y][x] *= ranks[y][x];
  };
  load(0);
  for (Index y = 0; y < rows; ++y) {
    if (y + 1 < rows)
      load(y + 1), kernels.add_residues(guide.cycles[y], guide.cycles[y + 1], cols - 1, sums[0]);
    kernels.add_steps(real[y], imaginary[y], real[y] + 1, imaginary[y] + 1, cols, sums[1], sums[2]);
    kernels.add_steps(real[y], imaginary[y], real[y + 1], imaginary[y + 1], cols, sums[3], sums[4]);
    if ((y + 1) % kGuideCell && y + 1 < rows) continue;
    each_pixel({0, 0, cells.shape.cols, Cells::kSums}, [&](Index i, Index n) {
      cells.sums[n][y / kGuideCell][i] =
          std::reduce(sums[n] + i * kGuideCell, sums[n] + (i + 1) * kGuideCell);
    });
    fill(sums, 0);
  }
  cells.blur();

  const Index longest = round_up(std::max(rows, cols), lanes);
  const Buffer<float> work(4 * longest * lanes), lines(2 * (longest + 4) * lanes);
  // For one vector of lines: both parts of the factor in each of their cells.
  const Image<float> factors(ceil_div(longest, kGuideCell), 2 * lanes);
  const auto smooth = [&](int axis, Index first, float* re, float* im, Index stride) {
    const Index count = axis ? rows : cols, last = (axis ? cells.shape.cols : cells.shape.rows) - 1;
    bool any = false;
    for (Index n = 0; n * kGuideCell < count; ++n) {
      for (Index l = 0, run = std::min(lanes, kGuideCell); l < lanes; l += run) {
        const Index across = std::min((first + l) / kGuideCell, last);
        const std::complex factor = axis ? cells.factor(across, n, 1) : cells.factor(n, across, 0);
        std::fill_n(factors[n] + l, run, factor.real()),
            std::fill_n(factors[n] + lanes + l, run, factor.imag());
        any |= factor != 0.0F;
      }
    }
    if (any)
      kernels.smooth(re, im, stride, count, factors[0], factors[0] + lanes, factors.stride,
                     work.data());
  };
  for (Index x = 0; x < cols; x += lanes)
    smooth(1, x, real.data + x, imaginary.data + x, real.stride);
  for (Index top = 0; top < rows; top += lanes) {
    float *band[2][simd::kMostLanes],
        *parts[] = {lines.data(), lines.data() + (longest + 1) * lanes};
    for (Index l = 0; l < lanes; ++l) band[0][l] = real[top + l], band[1][l] = imaginary[top + l];
    for (const int part : {0, 1})
      transposes.gather_rows(band[part], round_up(cols, lanes), parts[part]);
    smooth(0, top, parts[0], parts[1], lanes);
    for (const int part : {0, 1})
      transposes.scatter_rows(parts[part], round_up(cols, lanes), band[part]);
    for (Index y = top; y < std::min(top + lanes, rows); ++y)
      kernels.to_polar(real[y], imaginary[y], cols, guide.cycles[y]);
  }
  drop_pure_noise(cells, guide);
  return guide;
}

template Guide find_guide(View<const float>, View<const float>);
template Guide find_guide(View<const double>, View<const float>);

}  // namespace unshear
