#include "resample/resampler.hpp"

#include <limits>
#include <span>
#include <utility>

#include "resample/lagrange.hpp"
#include "simd/lanes.hpp"

namespace unshear {
namespace {

constexpr Index kBand = 32;
// A tile this wide, and as high as there are lanes, stays in the first cache for both passes.
constexpr Index kStrip = 256;

// A grid along the axes: rows are blended, and then many rows share the lanes for the pass along x.
template <class T>
class Separable final : public Resampler<T> {
 public:
  // The terms lie along one axis.
  Separable(const Affine& grid, const Box& out, int threads, const Vector<Term>& terms)
      : across_(grid, &Point::x, out.cols, terms), down_(grid, &Point::y, out.rows, terms) {
    Index longest = 0;
    for (Index x = 0; x < out.cols; x += kStrip) {
      const std::span firsts(&across_.firsts[x], std::min(kStrip, out.cols - x));
      const auto [least, last] = std::ranges::minmax(firsts);
      // A load that straddles two cache lines costs double.
      const Index left = least - modulo(least, std::min<Index>(lanes_.lanes, 4));
      for (Index& first : firsts) first -= left;
      strips_.push_back({x, std::ssize(firsts), left, last + kTaps});
      longest = std::max({longest, std::ssize(firsts), last + kTaps - left});
    }
    longest += simd::kMostLanes;
    for (int worker = 0; worker < threads; ++worker) {
      scratch_.push_back({{lanes_.lanes, longest}, {2, longest * lanes_.lanes}});
    }
  }

  void run(View<const T> source, View<T> out, ThreadPool& pool) override {
    resample({}, source, out, pool);
  }

  void load_and_run(View<const T> values, Extension<T>& source, View<T> out,
                    ThreadPool& pool) override {
    if (!source.full()) return Resampler<T>::load_and_run(values, source, out, pool);
    source.load_border(values);
    resample(values, source.pixels(), out, pool);
  }

 private:
  // `count` columns of the result from x on, which come from the columns `left` to `right`.
  struct Strip {
    Index x, count, left, right;
  };
  struct Scratch {
    Image<T> rows, batches;
  };

  // Within its border, the source is read from `inside`, unless that is empty.
  void resample(View<const T> inside, View<const T> source, View<T> out, ThreadPool& pool) {
    pool.run(ceil_div(out.rows, kBand), [&](Index band, int worker) {
      const Index end = std::min((band + 1) * kBand, out.rows);
      for (Index top = band * kBand; top < end; top += lanes_.lanes) {
        for (const Strip& strip : strips_)
          resample_tile(inside, source, top, strip, out, scratch_[worker]);
      }
    });
  }

  void resample_tile(View<const T> inside, View<const T> source, Index top, const Strip& strip,
                     View<T> out, const Scratch& s) const {
    T *blended[simd::kMostLanes], *targets[simd::kMostLanes];
    for (Index l = 0, j = top; l < lanes_.lanes; ++l, ++j) {
      blended[l] = s.rows[l];
      targets[l] = j < out.rows ? out[j] + strip.x : blended[l];
      if (j < out.rows) blend_row(inside, source, j, strip, blended[l], targets[l]);
    }
    lanes_.gather_rows(blended, round_up(strip.right - strip.left, lanes_.lanes), s.batches[0]);
    kernels_.blend_lanes(s.batches[0], &across_.firsts[strip.x], &across_.weights[strip.x * kTaps],
                         strip.count, s.batches[1]);
    lanes_.scatter_rows(s.batches[1], strip.count, targets);
  }

  // Each piece runs on to a whole vector, which the next one overwrites.
  void blend_row(View<const T> inside, View<const T> source, Index j, const Strip& strip, T* out,
                 const T* target) const {
    const Index top = down_.firsts[j], lanes = lanes_.lanes;
    const auto blend = [&](View<const T> from, Index begin, Index end) {
      if (begin >= end) return;
      kernels_.blend_rows(from[top] + begin, from.stride, &down_.weights[j * kTaps], end - begin,
                          target, out + begin - strip.left);
    };
    if (top < 0 || top + kTaps > inside.rows) return blend(source, strip.left, strip.right);
    const Index begin = std::clamp<Index>(0, strip.left, strip.right);
    const Index end =
        std::min(begin + std::max<Index>(inside.cols - begin, 0) / lanes * lanes, strip.right);
    blend(source, strip.left, begin);
    blend(inside, begin, end);
    blend(source, end, strip.right);
  }

  struct Axis {
    Axis(const Affine& grid, double Point::* axis, Index count, const Vector<Term>& terms)
        : weights(count * kTaps) {
      double total = 0;
      for (const Term& term : terms) total += term.weight;
      for (Index n = 0; n < count; ++n) {
        const double position = grid(double(n), double(n)).*axis;
        firsts.push_back(floor_of(position) - kBefore);
        for (const Term& term : terms) {
          double taps[kTaps];
          lagrange_weights(position - std::floor(position) + term.offset.*axis, taps);
          // The total weight counts once, along x.
          const double share = axis == &Point::x ? term.weight : term.weight / total;
          for (Index k = 0; k < kTaps; ++k) weights[n * kTaps + k] += T(share * taps[k]);
        }
      }
    }

    Vector<Index> firsts;
    Vector<T> weights;
  };

  InterpolationKernels<T> kernels_ = simd::kernels<InterpolationKernels<T>>();
  simd::LaneKernels<T> lanes_ = simd::kernels<simd::LaneKernels<T>>();
  Axis across_, down_;
  Vector<Strip> strips_;
  Vector<Scratch> scratch_;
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
// the source, and the second interpolates along those columns. Column i keeps its crossings moved
// up by the whole part of i * u.y, so that a row of the grid needs just a few rows of crossings.
template <class T>
class Oblique final : public Resampler<T> {
 public:
  Oblique(const Affine& grid, const Box& source, const Box& out, int threads)
      : grid_(grid),
        last_{double(source.cols - 1), double(source.rows - 1)},
        offsets_(out.cols),
        across_(out.cols + simd::kMostLanes),
        down_(out.cols + simd::kMostLanes) {
    // The columns of the grid must be steep, so the source is transposed if they are not.
    if (std::abs(grid.v.x) > std::abs(grid.v.y)) {
      transposed_ =
          Image<T>(source.cols + 2 * kExtensionMargin, source.rows + 2 * kExtensionMargin);
      for (Point* p : {&grid_.origin, &grid_.u, &grid_.v, &last_}) std::swap(p->x, p->y);
    }
    slope_ = grid_.v.x / grid_.v.y;
    for (int worker = 0; worker < threads; ++worker)
      rings_.emplace_back(kRing, out.cols + simd::kMostLanes);
  }

  void run(View<const T> source, View<T> out, ThreadPool& pool) override {
    if (transposed_.data) source = transpose(source);
    if (source.stride != stride_) tabulate(source.stride);
    pool.run(ceil_div(out.rows, kTallBand), [&](Index band, int worker) {
      Index held[kRing];
      std::ranges::fill(held, std::numeric_limits<Index>::min());
      for (Index j = band * kTallBand; j < std::min((band + 1) * kTallBand, out.rows); ++j) {
        const Point start = grid_(0, double(j));
        const Range range = near_source(start, kFarthestOutside, kFarthestOutside);
        if (range.begin >= range.end) continue;
        const T* rows[kTaps + 1];
        for (Index k = 0; k <= kTaps; ++k) {
          const Index line = floor_of(start.y) - kBefore + k, slot = modulo(line, kRing);
          if (std::exchange(held[slot], line) != line) cross(source, line, rings_[worker][slot]);
          rows[k] = rings_[worker][slot] + range.begin;
        }
        kernels_.down_columns(rows, &down_[range.begin], T(start.y - std::floor(start.y)),
                              range.end - range.begin, out[j] + range.begin);
      }
    });
  }

 private:
  static constexpr Index kRing = kTaps + 1, kTallBand = 128;

  View<const T> transpose(View<const T> source) {
    constexpr Index kMargin = kExtensionMargin, kTile = 16;
    for (Index left = 0; left < transposed_.cols; left += kTile) {
      for (Index y = 0; y < transposed_.rows; ++y) {
        for (Index x = left; x < std::min(left + kTile, transposed_.cols); ++x) {
          transposed_[y][x] = source[x - kMargin][y - kMargin];
        }
      }
    }
    return transposed_.crop({kMargin, kMargin, source.rows, source.cols});
  }

  void tabulate(Index stride) {
    stride_ = stride;
    for (Index i = 0; i < std::ssize(offsets_); ++i) {
      const Point step = grid_.u * double(i);
      const double rows = std::floor(step.y), x = step.x - slope_ * (step.y - rows);
      offsets_[i] = Index(rows) * stride + floor_of(x);
      across_[i] = T(x - std::floor(x));
      down_[i] = T(step.y - rows);
    }
  }

  // The i for which start + i u lies within a margin of the source.
  Range near_source(Point start, double x_margin, double y_margin) const {
    return Range{0, std::ssize(offsets_)}
        .within(start.x, grid_.u.x, -x_margin, last_.x + x_margin)
        .within(start.y, grid_.u.y, -y_margin, last_.y + y_margin);
  }

  void cross(View<const T> source, Index line, T* crossings) const {
    constexpr double kReach = kFarthestOutside + kTaps - 1;
    const Point start{grid_.origin.x + slope_ * (double(line) - grid_.origin.y), double(line)};
    const Range range = near_source(start, kReach, kReach);
    if (range.begin >= range.end) return;
    kernels_.along_rows(source[line] + floor_of(start.x), &offsets_[range.begin],
                        &across_[range.begin], T(start.x - std::floor(start.x)),
                        range.end - range.begin, grid_.v.y < 0 ? -source.stride : source.stride,
                        crossings + range.begin);
  }

  InterpolationKernels<T> kernels_ = simd::kernels<InterpolationKernels<T>>();
  Affine grid_;
  Point last_;
  double slope_;
  Index stride_ = 0;
  // For each column of the grid: where its crossing lies in the source, and the fractions of x and
  // y.
  Vector<Index> offsets_;
  Buffer<T> across_, down_;
  Image<T> transposed_;
  Vector<Image<T>> rings_;
};

template <class T>
class Sum final : public Resampler<T> {
 public:
  Sum(const Affine& grid, const Box& source, const Box& out, int threads, const Vector<Term>& terms)
      : term_(out.rows, out.cols) {
    for (const Term& term : terms) {
      parts_.emplace_back(make_resampler<T>(grid.moved(term.offset), source, out, threads),
                          T(term.weight));
    }
  }

  void run(View<const T> source, View<T> out, ThreadPool& pool) override {
    fill(out, 0);
    for (const auto& [part, weight] : parts_) {
      part->run(source, term_, pool);
      for (Index y = 0; y < out.rows; ++y) {
        for (Index x = 0; x < out.cols; ++x) out[y][x] += weight * term_[y][x];
      }
    }
  }

 private:
  Image<T> term_;
  Vector<std::pair<std::unique_ptr<Resampler<T>>, T>> parts_;
};

}  // namespace

template <class T>
std::unique_ptr<Resampler<T>> make_resampler(const Affine& grid, const Box& source, const Box& out,
                                             int threads, const Vector<Term>& terms) {
  const Point offset = terms[0].offset;
  if (grid.separable() && offset.x * offset.y == 0)
    return std::make_unique<Separable<T>>(grid, out, threads, terms);
  if (terms.size() > 1) return std::make_unique<Sum<T>>(grid, source, out, threads, terms);
  return std::make_unique<Oblique<T>>(grid, source, out, threads);
}

template std::unique_ptr<Resampler<float>> make_resampler(const Affine&, const Box&, const Box&,
                                                          int, const Vector<Term>&);
template std::unique_ptr<Resampler<double>> make_resampler(const Affine&, const Box&, const Box&,
                                                           int, const Vector<Term>&);

}  // namespace unshear
