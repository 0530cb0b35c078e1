#include "fringes/sidebands.hpp"

#include <numbers>

#include "base/require.hpp"
#include "unshear/fringes.hpp"

namespace unshear {
namespace {

using Complex = Sidebands::Complex;

// In half-widths: a band passes whole up to the first, and not at all beyond the second.
constexpr double kFlat = 0.6, kEdge = 1.3;

Complex phasor(double cycles) { return std::polar(1.0, 2 * std::numbers::pi * cycles); }

Index coarse_length(Index length, double spacing) {
  return spacing <= 1
             ? length
             : std::min(fft::smooth_length(Index(std::ceil(double(length) / spacing))), length);
}

}  // namespace

double Sidebands::half_width(std::span<const Point> carriers) {
  // Frequencies are periodic, so a fast carrier comes close to the alias of its own conjugate.
  const auto distance = [](Point a) {
    return Point{a.x - std::round(a.x), a.y - std::round(a.y)}.length();
  };
  double nearest = 1;
  for (const Point& a : carriers) {
    nearest = std::min({nearest, distance(a), distance(a * 2)});
    for (const Point& b : carriers) {
      if (&a != &b) nearest = std::min({nearest, distance(a - b), distance(a + b)});
    }
  }
  return nearest / 2;
}

std::span<const Point> Sidebands::checked(std::span<const Point> carriers, const Box& frame) {
  require(!carriers.empty(), "there is no carrier");
  for (const Point c : carriers) require_carrier({c.x, c.y});
  require(half_width(carriers) * double(std::max(frame.rows, frame.cols)) >= 1,
          "a carrier is too close to zero, to the Nyquist limit or to another carrier for this "
          "frame to tell them apart");
  return carriers;
}

Sidebands::Sidebands(Index rows, Index cols, std::span<const Point> carriers, double spacing,
                     Effort effort)
    : padded_(rows, cols, checked(carriers, {0, 0, cols, rows})),
      cols_(coarse_length(padded_.pixels().cols, spacing)),
      rows_(coarse_length(padded_.pixels().rows, spacing)),
      forward_(padded_.pixels().cols, padded_.pixels().rows, effort),
      down_(rows_, level_),
      across_(cols_, level_),
      spectrum_((padded_.pixels().cols / 2 + 1) * padded_.pixels().rows),
      batch_(std::max(down_.out_size(), across_.out_size())) {
  const Point step{double(padded_.pixels().cols) / double(cols_),
                   double(padded_.pixels().rows) / double(rows_)};
  to_frame_ = {{}, {step.x, 0}, {0, step.y}};
  grid_ = {0, 0, 1 - floor_of(double(1 - cols) / step.x), 1 - floor_of(double(1 - rows) / step.y)};
  // The grid may end a step beyond the padded frame, where the transform starts over.
  field_ = Buffer<Complex>(grid_.size());
  edge_ = std::min(kEdge * half_width(carriers), 0.5 / std::max(step.x, step.y));
  flat_ = edge_ * kFlat / kEdge;
  const Index lanes = simd::lanes<double>(level_),
              widest = Index(2 * edge_ * double(padded_.pixels().cols)) + 2;
  columns_ = Image<double>(ceil_div(grid_.rows, lanes), 2 * lanes * widest);
}

void Sidebands::load(View<const double> image) {
  mean_ = padded_.load(image);
  forward_.forward(padded_.pixels().data, spectrum_.data());
}

auto Sidebands::field(Point carrier) -> View<const Complex> {
  const Box bins = bins_of(carrier);
  transform_columns(carrier, bins);
  transform_rows(carrier, bins);
  return {field_.data(), grid_.rows, grid_.cols, grid_.cols};
}

Box Sidebands::bins_of(Point carrier) const {
  const auto range = [&](double frequency, Index length, Index most) {
    const Index first = floor_of((frequency - edge_) * double(length)) + 1;
    return std::pair(first,
                     std::min(floor_of((frequency + edge_) * double(length)) + 1 - first, most));
  };
  const auto [x, cols] = range(carrier.x, padded_.pixels().cols, cols_);
  const auto [y, rows] = range(carrier.y, padded_.pixels().rows, rows_);
  return {x, y, cols, rows};
}

// Bins go in from the first of the band, and in reverse, so that a forward transform acts as the
// inverse. A ramp over them moves the origin to the frame's first pixel.
void Sidebands::transform_columns(Point carrier, const Box& bins) {
  const Index width = padded_.pixels().cols, height = padded_.pixels().rows, half = width / 2 + 1;
  const Index lanes = simd::lanes<double>(level_);
  const double steepness = 1 / (edge_ - flat_);
  Vector<Complex> row_ramps;
  for (Index ky = bins.y; ky < bins.y + bins.rows; ++ky) {
    row_ramps.push_back(phasor(double(ky * padded_.frame().y) / double(height)) /
                        double(width * height));
  }
  for (Index first = 0; first < bins.cols; first += lanes) {
    const Index used = std::min(lanes, bins.cols - first);
    std::fill_n(batch_.data(), 2 * rows_ * lanes, 0.0);
    for (Index l = 0; l < used; ++l) {
      const Index kx = bins.x + first + l, column = modulo(kx, width);
      const double fx = double(kx) / double(width) - carrier.x;
      const Complex ramp = phasor(double(kx * padded_.frame().x) / double(width));
      for (Index j = 0, row = modulo(bins.y, height); j < bins.rows;
           ++j, row = row + 1 < height ? row + 1 : 0) {
        const double fy = double(bins.y + j) * (1 / double(height)) - carrier.y,
                     square = fx * fx + fy * fy;
        if (square >= edge_ * edge_) continue;
        const double t = square < flat_ * flat_ ? 1 : (edge_ - std::sqrt(square)) * steepness;
        const Complex bin =
            column < half ? spectrum_[row * half + column]
                          : std::conj(spectrum_[(row ? height - row : 0) * half + width - column]);
        const Complex value =
            fft::times(fft::times(bin, ramp), row_ramps[j]) * (t * t * t * (10 + t * (6 * t - 15)));
        double* to = &batch_[2 * (j ? rows_ - j : 0) * lanes + l];
        to[0] = value.real();
        to[lanes] = value.imag();
      }
    }
    down_.forward(batch_.data(), batch_.data());
    for (Index y = 0; y < grid_.rows; ++y) {
      const double* from = &batch_[2 * down_.slots()[y < rows_ ? y : y - rows_] * lanes];
      double* to = columns_[int(y) / int(lanes)] + 2 * first * lanes + int(y) % int(lanes);
      for (Index l = 0; l < used; ++l)
        to[2 * l * lanes] = from[l], to[(2 * l + 1) * lanes] = from[lanes + l];
    }
  }
}

// A ramp over the pixels then moves the carrier from its place in the band to zero.
void Sidebands::transform_rows(Point carrier, const Box& bins) {
  const Index lanes = simd::lanes<double>(level_);
  const Point rest = carrier - Point{double(bins.x) / double(padded_.pixels().cols),
                                     double(bins.y) / double(padded_.pixels().rows)};
  const double mean = carrier.length() == 0 ? mean_ : 0;
  Vector<Complex> ramp(grid_.cols);
  for (Index x = 0; x < grid_.cols; ++x) ramp[x] = phasor(-rest.x * to_frame_.u.x * double(x));
  for (Index first = 0; first < grid_.rows; first += lanes) {
    std::fill_n(batch_.data(), 2 * cols_ * lanes, 0.0);
    for (Index i = 0; i < bins.cols; ++i) {
      std::copy_n(columns_[first / lanes] + 2 * i * lanes, 2 * lanes,
                  &batch_[2 * (i ? cols_ - i : 0) * lanes]);
    }
    across_.forward(batch_.data(), batch_.data());
    const Index used = std::min(lanes, grid_.rows - first);
    Complex row_ramps[simd::kMostLanes];
    for (Index l = 0; l < used; ++l)
      row_ramps[l] = phasor(-rest.y * to_frame_.v.y * double(first + l));
    for (Index x = 0; x < grid_.cols; ++x) {
      const double* from = &batch_[2 * across_.slots()[x < cols_ ? x : x - cols_] * lanes];
      for (Index l = 0; l < used; ++l) {
        field_[(first + l) * grid_.cols + x] =
            fft::times(fft::times({from[l], from[lanes + l]}, ramp[x]), row_ramps[l]) + mean;
      }
    }
  }
}

}  // namespace unshear
