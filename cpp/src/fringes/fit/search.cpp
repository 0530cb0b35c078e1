#include "fringes/fit/search.hpp"

#include "base/constants.hpp"
#include "base/statistics.hpp"
#include "fft/dft2d.hpp"
#include "linalg/union_find.hpp"

namespace unshear::fit {
namespace {

constexpr Index kSide = Pyramid::kTopSide;
// Below the top level, a peak counts from this frequency in cycles per cell, and with this share of
// the power above half its frequency. Slower fringes are left to the next level.
constexpr double kSlowest = 0.08, kCoherent = 0.25;
// Faster peaks belong to a colour mosaic, or to odd and even rows.
constexpr double kFastest = 0.45;
// Of the median power: what noise does not reach.
constexpr double kAboveNoise = 25;

// The window of a level in which neighbouring cells differ most.
Box busiest_window(const Pyramid& pyramid, int level) {
  constexpr Index kBlock = 32, kRowStep = 8, kBlocks = kSide / kBlock;
  const Box shape = pyramid.shape(level);
  const Image<float> sums(ceil_div(shape.rows, kBlock), ceil_div(shape.cols, kBlock)),
      rows(2, shape.cols);
  for (Index y = 0; y + 2 < shape.rows; y += kRowStep) {
    for (const Index n : {0, 1}) pyramid.read(level, 0, y + 2 * n, shape.cols, rows[n]);
    for (Index x = 0; x + 2 < shape.cols; x += 3) {
      const float step = std::abs(rows[0][x + 2] - rows[0][x]) + std::abs(rows[1][x] - rows[0][x]);
      if (step < 8) sums[y / kBlock][x / kBlock] += step;
    }
  }
  Box best{0, 0, std::min(kSide, shape.cols), std::min(kSide, shape.rows)};
  double most = 0;
  each_pixel({0, 0, sums.cols, sums.rows}, [&](Index i, Index j) {
    double sum = 0;
    each_pixel({0, 0, std::min(kBlocks, sums.cols - i), std::min(kBlocks, sums.rows - j)},
               [&](Index x, Index y) {
                 sum += sums[j + y][i + x] * (1 + (x % 3 != 0)) * (1 + (y % 3 != 0));
               });
    if (sum <= most) return;
    most = sum;
    best.x = std::min(i * kBlock, shape.cols - best.cols);
    best.y = std::min(j * kBlock, shape.rows - best.rows);
  });
  return best;
}

Box middle_window(const Pyramid& pyramid, int level, const Box& box) {
  const Box shape = pyramid.shape(level);
  const Index cols = std::min(kSide, shape.cols), rows = std::min(kSide, shape.rows);
  return {std::clamp<Index>(((box.x + box.cols / 2) >> level) - cols / 2, 0, shape.cols - cols),
          std::clamp<Index>(((box.y + box.rows / 2) >> level) - rows / 2, 0, shape.rows - rows),
          cols, rows};
}

class WindowSpectrum {
 public:
  // The outer `tapered` share of the cells fades out.
  void load(View<const float> cells, double tapered) {
    const auto taper = [&](Index count) {
      Vector<double> weights(count);
      for (Index n = 0; n < count; ++n) {
        const double depth = (double(std::min(n, count - 1 - n)) + 0.5) / double(count) * 2;
        weights[n] = 0.5 - 0.5 * std::cos(kTwoPi / 2 * std::min(depth / tapered, 1.0));
      }
      return weights;
    };
    const Vector<double> across = taper(cells.cols), down = taper(cells.rows);
    const Box box{0, 0, cells.cols, cells.rows};
    const auto counts = [&](Index x, Index y) { return std::abs(cells[y][x]) < 8; };
    double sum = 0, total = 1e-30;
    each_pixel(box, [&](Index x, Index y) {
      if (counts(x, y)) sum += across[x] * down[y] * cells[y][x], total += across[x] * down[y];
    });
    std::fill_n(in_.data(), in_.size(), 0);
    each_pixel(box, [&](Index x, Index y) {
      if (counts(x, y)) in_[y * kSide + x] = across[x] * down[y] * (cells[y][x] - sum / total);
    });
    dft_.forward(in_.data(), out_.data());
    floor_ = std::max(
        1e-8, quantile(16, 32, 0.5, [&](Index x, Index y) { return power(4 * x + 1, 4 * y + 1); }));
  }

  struct Peak {
    Point at;
    double score;
  };

  // The best few by their power times frequency^(halves / 2). That weight sets fringes above the
  // beam's own outline.
  Vector<Peak> find_peaks(int halves, double least_bins, size_t count) const {
    Vector<Peak> peaks;
    each_bin([&](Index x, Index y, double bins) {
      const double own = power(x, y);
      if (own < kAboveNoise * floor_ || bins < least_bins ||
          double(std::max(std::abs(x), y)) > kFastest * kSide)
        return;
      for (Index n = 0; n < 9; ++n) {
        if (power(x + n % 3 - 1, y + n / 3 - 1) > own) return;
      }
      const auto between = [&](double before, double after) {
        const double a = std::sqrt(before), b = std::sqrt(own), c = std::sqrt(after);
        return (c - a) / (2 * (2 * b - a - c) + 1e-30);
      };
      const Point at{double(x) + between(power(x - 1, y), power(x + 1, y)),
                     double(y) + between(power(x, y - 1), power(x, y + 1))};
      // A line or an edge has a ridge that runs on outward.
      const double ridge = std::min(power(x * 3 / 2, y * 3 / 2), power(x * 5 / 2, y * 5 / 2)),
                   height = std::max(std::sqrt(own - 10 * floor_) - std::sqrt(ridge), 0.0);
      peaks.push_back({at * (1.0 / kSide), height * height * std::pow(bins, halves / 2.0)});
    });
    std::ranges::stable_sort(peaks, std::greater(), &Peak::score);
    peaks.resize(std::min(peaks.size(), count));
    return peaks;
  }

  // The power near a frequency, as a share of all above half of it.
  double coherence(Point frequency) const {
    const Point at = frequency * kSide;
    const double length = at.length();
    double near = 0, all = 1e-30;
    each_bin([&](Index x, Index y, double bins) {
      if (2 * bins < length) return;
      const Point bin{double(x), double(y)}, off = bin.dot(at) < 0 ? bin + at : bin - at;
      all += power(x, y);
      if (16 * off.dot(off) < length * length) near += power(x, y);
    });
    return near / all;
  }

 private:
  double power(Index x, Index y) const {
    const std::complex<double> z = out_[(y & (kSide - 1)) * kSide + (x & (kSide - 1))];
    return z.real() * z.real() + z.imag() * z.imag();
  }

  template <class Visit>
  static void each_bin(Visit visit) {
    for (Index y = 0; y < kSide / 2; ++y) {
      for (Index x = y ? 1 - kSide / 2 : 1; x < kSide / 2; ++x)
        visit(x, y, std::sqrt(double(x * x + y * y)));
    }
  }

  fft::Dft2d dft_{kSide, kSide};
  Buffer<std::complex<double>> in_{kSide * kSide}, out_{kSide * kSide};
  double floor_ = 0;
};

}  // namespace

Vector<Point> guess_carriers(const Pyramid& pyramid, const Bounds& bounds) {
  Vector<Point> carriers;
  WindowSpectrum spectrum;
  for (int level = 0; level <= pyramid.top(); ++level) {
    const bool top = level == pyramid.top();
    const Box window =
        bounds ? middle_window(pyramid, level, bounds.box) : busiest_window(pyramid, level);
    const Image<float> cells = pyramid.crop(level, window);
    const Affine to_frame = Pyramid::to_frame(level, window);
    each_pixel(bounds ? window : Box(), [&](Index x, Index y) {
      if (bounds.depth(to_frame(double(x), double(y))) < to_frame.u.x) cells[y][x] = NAN;
    });
    spectrum.load(cells, top ? 0.2 : 1);
    const double slowest = top ? 1.4 * kSide / double(std::max(window.cols, window.rows)) : 3;
    for (const auto& peak : spectrum.find_peaks(top ? 3 : 2, slowest, top ? 5 : 1)) {
      if (top || (peak.at.length() > kSlowest && spectrum.coherence(peak.at) > kCoherent))
        carriers.push_back(peak.at * std::ldexp(1.0, -level));
    }
  }
  return carriers;
}

Box find_structure(const Pyramid& pyramid, int level, Index block) {
  const Box shape = pyramid.shape(level),
            blocks{0, 0, ceil_div(shape.cols, block), ceil_div(shape.rows, block)};
  struct Moments {
    double count, sum, squares;
  };
  Vector<Moments> moments(blocks.size());
  const Buffer<float> row(shape.cols);
  // An odd step cannot keep pace with fringes of four to eight cells.
  for (Index y = 0; y < shape.rows; y += block >= 16 ? 3 : 1) {
    pyramid.read(level, 0, y, shape.cols, row.data());
    for (Index i = 0; i < blocks.cols; ++i) {
      Moments& m = moments[y / block * blocks.cols + i];
      for (Index x = i * block; x < std::min((i + 1) * block, shape.cols); ++x) {
        if (std::abs(row[x]) < 8) m.count += 1, m.sum += row[x], m.squares += row[x] * row[x];
      }
    }
  }
  Vector<double> variances;
  for (const auto [count, sum, squares] : moments)
    variances.push_back(count > 1 ? (squares - sum * sum / count) / count : 0);
  const Index best = std::ranges::max_element(variances) - variances.begin();
  Vector<double> sorted = variances;
  const double quiet = quantile_of(sorted, 0.1), most = variances[best],
               least = std::max(3e-4 * most, quiet < 0.02 * most ? 3 * quiet : 0);
  linalg::UnionFind parts(blocks.size());
  each_pixel(blocks, [&](Index x, Index y) {
    const Index n = y * blocks.cols + x;
    if (variances[n] < least) return;
    // A dark line may be a block wide.
    for (const Index gap : {1, 2}) {
      if (x >= gap && variances[n - gap] >= least) parts.join(n, n - gap);
      if (y >= gap && variances[n - gap * blocks.cols] >= least)
        parts.join(n, n - gap * blocks.cols);
    }
  });
  Box found{best % blocks.cols, best / blocks.cols, 1, 1};
  each_pixel(blocks, [&](Index x, Index y) {
    if (parts.root(y * blocks.cols + x) == parts.root(best)) found = found.bounding({x, y, 1, 1});
  });
  const Index margin = block / 2 + 2;
  return shape.intersection({found.x * block - margin, found.y * block - margin,
                             found.cols * block + 2 * margin, found.rows * block + 2 * margin});
}

}  // namespace unshear::fit
