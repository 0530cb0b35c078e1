#include "fringes/padded_frame.hpp"

#include <numbers>
#include <numeric>
#include <stdexcept>

#include "fft/fftw.hpp"
#include "unshear/limits.hpp"

namespace unshear {
namespace {

// In periods of the fringes: how far they are continued, and from how many.
constexpr double kMargin = 5, kMemory = 4;

Index periods(double count, std::span<const Point> carriers, Index most) {
  double slowest = 1;
  for (const Point c : carriers) slowest = std::min(slowest, c.length());
  return Index(std::min<double>(std::ceil(count / slowest), most));
}

// From 1 beside the data to 0 after `length` pixels. It stays near 1 for the first half.
double fade(Index distance, Index length) {
  const double t = std::clamp(2 * double(distance) / double(length + 1) - 1, 0.0, 1.0);
  return (1 + std::cos(std::numbers::pi * t)) / 2;
}

}  // namespace

PaddedFrame::PaddedFrame(Index rows, Index cols, std::span<const Point> carriers)
    : frame_{periods(kMargin, carriers, cols), periods(kMargin, carriers, rows), cols, rows},
      across_(carriers, &Point::x, periods(kMemory, carriers, cols)),
      down_(carriers, &Point::y, periods(kMemory, carriers, rows)) {
  require_frame(rows, cols);
  const Index width = fft::smooth_length(cols + 2 * frame_.x),
              height = fft::smooth_length(rows + 2 * frame_.y);
  // With its spectrum, and the arrays that FFTW plans on.
  require_memory(32 * double(width * height), "demodulation");
  storage_ = Buffer<double>(width * height);
  pixels_ = {storage_.data(), height, width, width};
}

double PaddedFrame::load(View<const double> image) {
  double sum = 0, count = double(frame_.size());
  for (Index y = 0; y < image.rows; ++y) sum += std::reduce(image[y], image[y] + image.cols);
  has_holes_ = std::isnan(sum);
  if (has_holes_) {
    sum = count = 0;
    for (Index y = 0; y < image.rows; ++y) {
      for (const double value : std::span(image[y], image.cols)) {
        if (!std::isnan(value)) sum += value, count += 1;
      }
    }
  }
  if (count == 0)
    throw std::invalid_argument("the frame has no valid pixel: all are NaN or masked");
  if (!std::isfinite(sum))
    throw std::invalid_argument("the frame is infinite somewhere; mark missing pixels with NaN");
  const double mean = sum / count;
  const View<double> inside = pixels_.crop(frame_);
  for (Index y = 0; y < image.rows; ++y) {
    std::transform(image[y], image[y] + image.cols, inside[y],
                   [mean](double value) { return value - mean; });
  }
  if (has_holes_) fill_holes(image);
  continue_borders();
  return mean;
}

// A missing pixel is predicted from all four directions. The nearest data count the most.
void PaddedFrame::fill_holes(View<const double> image) {
  const View<double> inside = pixels_.crop(frame_);
  const Image<float> sums(image.rows, image.cols), weights(image.rows, image.cols);
  Vector<double> line(std::max(image.rows, image.cols));
  for (const int direction : {0, 1, 2, 3}) {
    const bool along_x = direction < 2;
    const Predictor& predict = along_x ? across_ : down_;
    const Index length = along_x ? image.cols : image.rows, reach = along_x ? frame_.x : frame_.y;
    for (Index l = 0; l < (along_x ? image.rows : image.cols); ++l) {
      // `history` samples lead up to this one, and the last `gap` of them are predicted.
      for (Index n = 0, history = 0, gap = reach; n < length; ++n, ++history) {
        const Index at = direction % 2 ? length - 1 - n : n, x = along_x ? at : l,
                    y = along_x ? l : at;
        line[n] = inside[y][x];
        gap = std::isnan(line[n]) ? gap + 1 : 0;
        if (gap > reach) history = -1;
        if (gap == 0 || gap > reach) continue;
        line[n] = predict(&line[n], 1, history);
        const double trust = std::pow(double(std::min(history, predict.memory())) / double(gap), 3);
        sums[y][x] += float(trust * fade(gap, reach) * line[n]);
        weights[y][x] += float(trust);
      }
    }
  }
  for (Index y = 0; y < image.rows; ++y) {
    for (Index x = 0; x < image.cols; ++x) {
      if (std::isnan(inside[y][x]))
        inside[y][x] = weights[y][x] > 0 ? sums[y][x] / weights[y][x] : 0;
    }
  }
}

void PaddedFrame::continue_borders() {
  const Index width = frame_.cols + 2 * frame_.x;
  Vector<double> fades;
  for (Index n = 1; n <= frame_.x; ++n) fades.push_back(fade(n, frame_.x));
  for (const Index sign : {1, -1}) {
    const Index edge = sign > 0 ? frame_.x + frame_.cols - 1 : frame_.x;
    // Several rows advance together, so that their predictions overlap in time.
    for (Index top = frame_.y; top < frame_.y + frame_.rows; top += 8) {
      const Index bottom = std::min(top + 8, frame_.y + frame_.rows);
      for (Index n = 1; n <= frame_.x; ++n) {
        for (Index y = top; y < bottom; ++y) {
          double* pixel = pixels_[y] + edge + sign * n;
          *pixel = across_(pixel, sign, frame_.cols);
        }
      }
      for (Index y = top; y < bottom; ++y) {
        for (Index n = 1; n <= frame_.x; ++n) pixels_[y][edge + sign * n] *= fades[n - 1];
      }
    }
  }
  for (const Index sign : {1, -1}) {
    const Index edge = sign > 0 ? frame_.y + frame_.rows - 1 : frame_.y;
    for (Index n = 1; n <= frame_.y; ++n) {
      double* row = pixels_[edge + sign * n];
      std::fill_n(row, width, 0.0);
      const double* before = row;
      for (const double weight : down_.weights(frame_.rows)) {
        before -= sign * pixels_.stride;
        for (Index x = 0; x < width; ++x) row[x] += weight * before[x];
      }
    }
    for (Index n = 1; n <= frame_.y; ++n) {
      const double factor = fade(n, frame_.y);
      for (double& pixel : std::span(pixels_[edge + sign * n], width)) pixel *= factor;
    }
  }
}

}  // namespace unshear
