#include "resample/resampler.hpp"

#include <limits>
#include <span>
#include <utility>

#include "resample/lagrange.hpp"

namespace unshear {
namespace {

constexpr Index kBand = 32;
// A tile this wide, and a few rows high, stays in the first cache for both passes.
constexpr Index kStrip = 256;

// A grid along the axes: rows are blended, and then interpolated along x.
template <class T>
class Separable final : public Resampler<T> {
 public:
  // The terms lie along one axis.
  Separable(const Affine& grid, const Box& out, int threads, const Vector<Term>& terms)
      : down_(grid, &Point::y, out.rows, terms) {
    const Axis across(grid, &Point::x, out.cols, terms);
    Index longest = 0;
    for (Index x = 0; x < out.cols; x += kStrip) {
      const Strip& strip = strips_.emplace_back(across, x, std::min(kStrip, out.cols - x), lanes_);
      longest = std::max({longest, strip.count, strip.right - strip.left});
    }
    for (int worker = 0; worker < threads; ++worker)
      blended_.emplace_back(kRowsTogether + 1, longest + 2 * simd::kMostLanes);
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

  // `count` columns of the result from x on, which come from the columns `left` to `right`.
  struct Strip {
    Strip(const Axis& across, Index x, Index count, Index lanes)
        : x(x),
          count(count),
          left(across.firsts[x] - 1),
          right(across.firsts[x + count - 1] + kTaps + 1) {
      for (Index to = 0, used; to < count; to += used) {
        const auto start = [&](Index lane) { return across.firsts[x + to + lane] - lane; };
        Index least = start(0), most = least;
        for (used = 1; used < std::min(lanes, count - to); ++used) {
          if (start(used) > least + 1 || start(used) < most - 1) break;
          least = std::min(least, start(used)), most = std::max(most, start(used));
        }
        pieces.push_back({least - left, to});
        weights.resize(pieces.size() * (kTaps + 1) * lanes);
        T* own = &weights[(pieces.size() - 1) * (kTaps + 1) * lanes];
        each_pixel({0, 0, used, kTaps}, [&](Index lane, Index k) {
          own[(k + start(lane) - least) * lanes + lane] =
              across.weights[(x + to + lane) * kTaps + k];
        });
      }
    }

    Index x, count, left, right;
    Vector<Piece> pieces;
    Vector<T> weights;
  };

  // Within its border, the source is read from `inside`, unless that is empty.
  void resample(View<const T> inside, View<const T> source, View<T> out, ThreadPool& pool) {
    pool.run(ceil_div(out.rows, kBand), [&](Index band, int worker) {
      const Index end = std::min((band + 1) * kBand, out.rows);
      for (Index top = band * kBand; top < end; top += kRowsTogether) {
        for (const Strip& strip : strips_)
          resample_tile(inside, source, top, strip, out, blended_[worker]);
      }
    });
  }

  void resample_tile(View<const T> inside, View<const T> source, Index top, const Strip& strip,
                     View<T> out, View<T> blended) const {
    T* targets[kRowsTogether];
    for (Index r = 0, j = top; r < kRowsTogether; ++r, ++j) {
      targets[r] = j < out.rows ? out[j] + strip.x : blended[kRowsTogether];
      if (j < out.rows) blend_row(inside, source, j, strip, blended[r], targets[r]);
    }
    kernels_.blend_pieces(blended, strip.pieces, strip.weights.data(), strip.count, targets);
  }

  // Each stretch runs on to a whole vector, which the next one overwrites.
  void blend_row(View<const T> inside, View<const T> source, Index j, const Strip& strip, T* out,
                 const T* target) const {
    const Index top = down_.firsts[j];
    const auto blend = [&](View<const T> from, Index begin, Index end) {
      if (begin >= end) return;
      kernels_.blend_rows(from[top] + begin, from.stride, &down_.weights[j * kTaps], end - begin,
                          target, out + begin - strip.left);
    };
    if (top < 0 || top + kTaps > inside.rows) return blend(source, strip.left, strip.right);
    const Index begin = std::clamp<Index>(0, strip.left, strip.right);
    const Index end =
        std::min(begin + std::max<Index>(inside.cols - begin, 0) / lanes_ * lanes_, strip.right);
    blend(source, strip.left, begin);
    blend(inside, begin, end);
    blend(source, end, strip.right);
  }

  InterpolationKernels<T> kernels_ = simd::kernels<InterpolationKernels<T>>();
  Index lanes_ = simd::lanes<T>(simd::active_level());
  Axis down_;
  Vector<Strip> strips_;
  Vector<Image<T>> blended_;
};

// A range of n, narrowed to where start + n * step lies between two bounds.
struct Range {
  Index begin, end;

  Range common(Range other) const {
    return {std::max(begin, other.begin), std::min(end, other.end)};
  }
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
      rings_.emplace_back(kRing, kNarrowStrip + simd::kMostLanes);
    for (Index j = 0; j < out.rows; ++j) {
      const Point start = grid_(0, double(j));
      rows_.push_back({near_source(start, kFarthestOutside), floor_of(start.y) - kBefore,
                       T(start.y - std::floor(start.y))});
    }
    first_line_ = std::min(rows_.front().first, rows_.back().first);
    for (Index y = first_line_; y <= std::max(rows_.front().first, rows_.back().first) + kTaps;
         ++y) {
      const Point start{grid_.origin.x + slope_ * (double(y) - grid_.origin.y), double(y)};
      lines_.push_back({near_source(start, kFarthestOutside + kTaps - 1), floor_of(start.x),
                        T(start.x - std::floor(start.x))});
    }
  }

  void run(View<const T> source, View<T> out, ThreadPool& pool) override {
    if (transposed_.data) source = transpose(source);
    if (source.stride != stride_) tabulate(source.stride);
    pool.run(ceil_div(out.cols, kNarrowStrip), [&](Index n, int worker) {
      resample_strip(source, {n * kNarrowStrip, (n + 1) * kNarrowStrip}, rings_[worker], out);
    });
  }

 private:
  // A strip's crossings, and the source around them, stay in the first cache.
  static constexpr Index kRing = 16, kNarrowStrip = 128, kLinesAhead = 6;

  // A row of the grid or of the crossings: its columns that are near the source, and the whole part
  // and the fraction of its place across those.
  struct Row {
    Range near;
    Index first;
    T fraction;
  };

  void resample_strip(View<const T> source, Range strip, View<T> ring, View<T> out) const {
    const Index ahead =
        (grid_.v.y < 0 ? -1 : 1) * (kLinesAhead * source.stride + nearest_to(kLinesAhead * slope_));
    Index held[kRing];
    std::ranges::fill(held, -1);
    const auto crossings = [&](Index y) {
      const Index n = y - first_line_;
      T* found = ring[n & (kRing - 1)];
      if (std::exchange(held[n & (kRing - 1)], n) == n) return found;
      const Row& line = lines_[n];
      const auto [begin, end] = line.near.common(strip);
      if (begin < end) {
        kernels_.along_rows(source[y] + line.first, &offsets_[begin], &across_[begin],
                            line.fraction, end - begin, ahead, found + begin - strip.begin);
      }
      return found;
    };
    for (Index j = 0; j < out.rows; ++j) {
      const auto [begin, end] = rows_[j].near.common(strip);
      if (begin >= end) continue;
      const T* rows[kTaps + 1];
      for (Index k = 0; k <= kTaps; ++k)
        rows[k] = crossings(rows_[j].first + k) + begin - strip.begin;
      kernels_.down_columns(rows, &down_[begin], rows_[j].fraction, end - begin,
                            out[std::min(j + 2, out.rows - 1)] + begin, out[j] + begin);
    }
  }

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
  Range near_source(Point start, double margin) const {
    return Range{0, std::ssize(offsets_)}
        .within(start.x, grid_.u.x, -margin, last_.x + margin)
        .within(start.y, grid_.u.y, -margin, last_.y + margin);
  }

  InterpolationKernels<T> kernels_ = simd::kernels<InterpolationKernels<T>>();
  Affine grid_;
  Point last_;
  double slope_;
  Index stride_ = 0, first_line_ = 0;
  Vector<Row> rows_, lines_;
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
