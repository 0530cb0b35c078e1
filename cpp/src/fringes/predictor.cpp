#include "fringes/predictor.hpp"

#include <cstring>

#include "base/constants.hpp"
#include "base/flags.hpp"

namespace unshear {
namespace {

// The width of a band, relative to the carrier; and powers, relative to a carrier's. That of a
// constant is large, so that a prediction keeps the level of its surroundings.
constexpr double kWidth = 0.03, kHigherOrder = 0.05, kNoise = 1e-3, kConstant = 1e3;
// In periods of the fringes: what a prediction is made from.
constexpr double kMemory = 3;

// Calls visit(begin, end) for each stretch of a line that needs prediction, with its history.
// `flags` marks the line's own holes, and may be null. Both margins are holes too.
template <class Visit>
void each_stretch(const std::uint8_t* flags, Index length, Index memory, Index reach, Visit visit) {
  Index begin = -reach, after = 0;
  for (Index next = 0; next <= length; after = ++next) {
    next = flags ? find_flag(flags, next, length, 1) : length;
    if (next - after < memory) continue;
    visit(begin, after + memory);
    begin = next - memory;
  }
  visit(begin, length + reach);
}

}  // namespace

template <class T>
Predictor<T>::Predictor(const Box& frame, const Box& margin, std::span<const Point> carriers,
                        bool mosaic, int threads)
    : mosaic_(mosaic) {
  double slowest = 1;
  for (const Point c : carriers) slowest = std::min(slowest, c.length());
  const Index memory = Index(std::min(std::ceil(kMemory / slowest), 1e9));
  across_.resize(std::min(memory, frame.cols));
  down_.resize(std::min(memory, frame.rows));
  correlation_.resize(std::max(across_.size(), down_.size()) + 1);
  recursion_.resize(correlation_.size());
  const Index longest =
      std::max(frame.rows + 2 * margin.rows, frame.cols + 2 * margin.cols) + simd::kMostLanes;
  for (int worker = 0; worker < threads; ++worker) {
    workspaces_.push_back({Buffer<T>(longest * lanes_.lanes), Buffer<T>(4 * longest * lanes_.lanes),
                           Buffer<std::uint8_t>(longest)});
  }
  tune(carriers);
}

template <class T>
void Predictor<T>::tune(std::span<const Point> carriers) {
  solve_levinson(carriers, &Point::x, across_);
  solve_levinson(carriers, &Point::y, down_);
}

template <class T>
void Predictor<T>::solve_levinson(std::span<const Point> carriers, double Point::* axis,
                                  Vector<T>& weights) {
  const Index memory = std::ssize(weights);
  Vector<double>&r = correlation_, &w = recursion_;
  for (Index lag = 0; lag <= memory; ++lag) {
    const auto band = [&](Point c) { return std::cos(kTwoPi * (c.*axis) * double(lag)); };
    double sum = 1;
    for (const Point c : carriers) sum += band(c) + kHigherOrder * band(c * 2);
    if (carriers.size() == 2)
      sum += kHigherOrder * (band(carriers[0] + carriers[1]) + band(carriers[0] - carriers[1]));
    // A mosaic repeats the whole spectrum half a cycle on.
    if (mosaic_) sum *= lag % 2 ? 0.7 : 1.3;
    const double width = kTwoPi * kWidth * carriers[0].length() * double(lag);
    r[lag] = kConstant + sum * std::exp(-width * width / 2) + (lag == 0) * kNoise;
  }
  double error = r[0];
  for (Index n = 1; n <= memory; ++n) {
    double reflection = r[n];
    for (Index k = 1; k < n; ++k) reflection -= w[k - 1] * r[n - k];
    reflection /= error;
    error *= 1 - reflection * reflection;
    for (Index low = 0, high = n - 2; low <= high; ++low, --high) {
      const double a = w[low], b = w[high];
      w[low] = a - reflection * b;
      w[high] = b - reflection * a;
    }
    w[n - 1] = reflection;
  }
  std::transform(w.begin(), w.begin() + memory, weights.begin(), [](double v) { return T(v); });
}

template <class T>
void Predictor<T>::continue_fringes(const PaddedFrame<T>& frame, const Box& reach,
                                    ThreadPool& pool) {
  const View<T> pixels = frame.pixels();
  const Index lanes = lanes_.lanes;
  for (const Index top : {-reach.rows, pixels.rows})
    fill(pixels.crop({0, top, pixels.cols, reach.rows}), T(NAN));
  pool.split(ceil_div(pixels.cols, lanes), [&](Index begin, Index end, int worker) {
    for (Index n = begin; n < end; ++n)
      down_columns(frame, n * lanes, reach.rows, workspaces_[worker]);
  });
  pool.split(ceil_div(pixels.rows + 2 * reach.rows, lanes),
             [&](Index begin, Index end, int worker) {
               for (Index n = begin; n < end; ++n)
                 along_rows(frame, n * lanes - reach.rows, reach.cols, workspaces_[worker]);
             });
}

template <class T>
void Predictor<T>::down_columns(const PaddedFrame<T>& frame, Index left, Index reach,
                                Workspace& own) const {
  const View<T> pixels = frame.pixels();
  const Index used = std::min(lanes_.lanes, pixels.cols - left);
  for (Index y = 0; y < pixels.rows && frame.has_holes(); ++y) {
    const std::uint8_t* missing = frame.missing(y);
    // Lanes number at least two, and the bytes after a row's end are zero.
    std::uint16_t any = 0, pair;
    for (Index l = 0; missing && l < used; l += 2)
      std::memcpy(&pair, missing + left + l, 2), any |= pair;
    own.flags[y] = any != 0;
  }
  each_stretch(frame.has_holes() ? own.flags.data() : nullptr, pixels.rows, std::ssize(down_),
               reach, [&](Index begin, Index end) {
                 kernels_.predict(pixels[begin] + left, pixels.stride, end - begin, down_.data(),
                                  std::ssize(down_), reach, T(NAN), own.work.data());
               });
}

template <class T>
void Predictor<T>::along_rows(const PaddedFrame<T>& frame, Index top, Index reach,
                              Workspace& own) const {
  const Index lanes = lanes_.lanes;
  const View<T> band = frame.pixels().crop({0, top, frame.pixels().cols, lanes});
  const bool holes = frame.has_holes() && kernels_.find_nan(band, own.flags.data());
  each_stretch(holes ? own.flags.data() : nullptr, band.cols, std::ssize(across_), reach,
               [&](Index begin, Index end) {
                 // Whole tiles are transposed much faster.
                 const Index count = round_up(end - begin, lanes);
                 T *rows[simd::kMostLanes], *lines = own.lines.data();
                 for (Index l = 0; l < lanes; ++l) rows[l] = band[l] + begin;
                 lanes_.gather_rows(rows, count, lines);
                 if (begin < 0) std::fill_n(lines, -begin * lanes, T(NAN));
                 if (end > band.cols)
                   std::fill_n(lines + (band.cols - begin) * lanes, reach * lanes, T(NAN));
                 kernels_.predict(lines, lanes, end - begin, across_.data(), std::ssize(across_),
                                  reach, T(0), own.work.data());
                 lanes_.scatter_rows(lines, count, rows);
               });
}

template class Predictor<float>;
template class Predictor<double>;

}  // namespace unshear
