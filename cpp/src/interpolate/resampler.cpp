#include "interpolate/resampler.hpp"

#include "interpolate/kernels.hpp"
#include "simd/lanes.hpp"

namespace unshear {
namespace {

constexpr Index kBand = 32;

// A grid along the axes: rows are blended, and then many rows share the lanes for the pass along x.
template <class T>
class Separable final : public Resampler<T> {
 public:
  Separable(const Affine& grid, const Box& out, int threads)
      : across_(grid.origin.x, grid.u.x, out.cols), down_(grid.origin.y, grid.v.y, out.rows) {
    left_ = std::ranges::min(across_.firsts);
    width_ = std::ranges::max(across_.firsts) + kTaps - left_;
    for (Index& first : across_.firsts) first -= left_;
    const Index longest = std::max(width_, out.cols) + simd::kMostLanes;
    for (int worker = 0; worker < threads; ++worker) {
      scratch_.push_back({{lanes_.lanes, longest}, {2, longest * lanes_.lanes}});
    }
  }

  void run(View<const T> source, View<T> out, Workers& workers) override {
    workers.run(ceil_div(out.rows, kBand), [&](Index band, int worker) {
      const Scratch& s = scratch_[worker];
      for (Index top = band * kBand; top < std::min((band + 1) * kBand, out.rows);
           top += lanes_.lanes) {
        T *blended[simd::kMostLanes], *targets[simd::kMostLanes];
        for (Index l = 0, j = top; l < lanes_.lanes; ++l, ++j) {
          blended[l] = s.rows[l];
          targets[l] = j < out.rows ? out[j] : blended[l];
          if (j >= out.rows) continue;
          kernels_.blend_rows(source[down_.firsts[j]] + left_, source.stride,
                              &down_.weights[j * kTaps], width_, blended[l]);
        }
        lanes_.gather_rows(blended, width_, s.batches[0]);
        kernels_.blend_lanes(s.batches[0], across_.firsts.data(), across_.weights.data(), out.cols,
                             s.batches[1]);
        lanes_.scatter_rows(s.batches[1], out.cols, targets);
      }
    });
  }

 private:
  struct Axis {
    Axis(double start, double step, Index count) {
      for (Index n = 0; n < count; ++n) {
        const double position = start + double(n) * step;
        double taps[kTaps];
        lagrange_weights(position - std::floor(position), taps);
        firsts.push_back(floor_of(position) - kBefore);
        weights.insert(weights.end(), taps, taps + kTaps);
      }
    }

    std::vector<Index> firsts;
    std::vector<T> weights;
  };
  struct Scratch {
    Image<T> rows, batches;
  };

  InterpolationKernels<T> kernels_ = simd::kernels<InterpolationKernels<T>>();
  simd::LaneKernels<T> lanes_ = simd::kernels<simd::LaneKernels<T>>();
  Axis across_, down_;
  Index left_, width_;
  std::vector<Scratch> scratch_;
};

// A range of n, narrowed to where start + n * step lies between two bounds.
struct Range {
  Index begin, end;

  Range within(double start, double step, double low, double high) const {
    if (std::abs(step) * double(end) < 1e-9)
      return start >= low && start <= high ? *this : Range{0, 0};
    const double a = (low - start) / step, b = (high - start) / step;
    const auto clamped = [this](double n) {
      return Index(std::clamp(n, double(begin), double(end)));
    };
    return {clamped(std::ceil(std::min(a, b))), clamped(std::floor(std::max(a, b)) + 1)};
  }
};

// Any other grid, in two passes. The first finds where each column of the grid crosses each row of
// the source, and the second interpolates along those columns. If they are nearer to the source's
// rows than to its columns, x and y of the source change roles.
template <class T>
class Oblique final : public Resampler<T> {
 public:
  Oblique(const Affine& grid, const Box& source, const Box& out)
      : swapped_(std::abs(grid.v.x) > std::abs(grid.v.y)),
        grid_{oriented(grid.origin), oriented(grid.u), oriented(grid.v)},
        last_(oriented({double(source.cols - 1), double(source.rows - 1)})),
        crossings_(Index(last_.y) + 1 + 2 * kExtraLines, out.cols) {}

  void run(View<const T> source, View<T> out, Workers& workers) override {
    const Index along = swapped_ ? source.stride : 1, between = swapped_ ? 1 : source.stride;
    const double slope = grid_.v.x / grid_.v.y, step = grid_.u.x - slope * grid_.u.y;
    constexpr double kReach = kExtensionMargin - kTaps;
    each_row(crossings_.rows, workers, [&](Index row) {
      const Index line = row - kExtraLines;
      const double start = grid_.origin.x + slope * (double(line) - grid_.origin.y);
      follow({source.data + line * between, along, 0, start, step},
             Range{0, out.cols}.within(start, step, -kReach, last_.x + kReach), crossings_[row]);
    });
    each_row(out.rows, workers, [&](Index j) {
      const Point start = grid_(0, double(j));
      const Range range =
          Range{0, out.cols}
              .within(start.x, grid_.u.x, -kFarthestOutside, last_.x + kFarthestOutside)
              .within(start.y, grid_.u.y, -kFarthestOutside, last_.y + kFarthestOutside);
      follow({crossings_[kExtraLines], crossings_.stride, 1, start.y, grid_.u.y}, range, out[j]);
    });
  }

 private:
  static constexpr Index kExtraLines = Index(kFarthestOutside) + kTaps / 2 + 1;

  Point oriented(Point p) const { return swapped_ ? Point{p.y, p.x} : p; }

  template <class Visit>
  static void each_row(Index rows, Workers& workers, Visit visit) {
    workers.run(ceil_div(rows, kBand), [&](Index band, int) {
      for (Index row = band * kBand; row < std::min((band + 1) * kBand, rows); ++row) visit(row);
    });
  }

  void follow(Track<T> track, Range range, T* out) const {
    track.data += range.begin * track.advance;
    track.start += double(range.begin) * track.step;
    kernels_.follow(track, std::max<Index>(range.end - range.begin, 0), out + range.begin);
  }

  InterpolationKernels<T> kernels_ = simd::kernels<InterpolationKernels<T>>();
  bool swapped_;
  Affine grid_;
  Point last_;
  Image<T> crossings_;
};

}  // namespace

template <class T>
std::unique_ptr<Resampler<T>> make_resampler(const Affine& grid, const Box& source, const Box& out,
                                             int threads) {
  if (grid.separable()) return std::make_unique<Separable<T>>(grid, out, threads);
  return std::make_unique<Oblique<T>>(grid, source, out);
}

template std::unique_ptr<Resampler<float>> make_resampler(const Affine&, const Box&, const Box&,
                                                          int);
template std::unique_ptr<Resampler<double>> make_resampler(const Affine&, const Box&, const Box&,
                                                           int);

}  // namespace unshear
