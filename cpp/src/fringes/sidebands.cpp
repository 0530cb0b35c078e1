#include "fringes/sidebands.hpp"

#include <numbers>
#include <stdexcept>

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

Sidebands::Sidebands(Index rows, Index cols, std::span<const Point> carriers, double spacing,
                     Effort effort)
    : padded_(rows, cols, carriers),
      cols_(coarse_length(padded_.pixels().cols, spacing)),
      rows_(coarse_length(padded_.pixels().rows, spacing)),
      forward_(padded_.pixels().cols, padded_.pixels().rows, effort),
      back_(cols_, rows_, effort),
      spectrum_((padded_.pixels().cols / 2 + 1) * padded_.pixels().rows),
      band_(cols_ * rows_),
      field_(cols_ * rows_) {
  if (half_width(carriers) * double(std::max(rows, cols)) < 1) {
    throw std::invalid_argument(
        "a carrier is too close to zero, to the Nyquist limit or to another carrier for this frame "
        "to tell them apart");
  }
  const Point step{double(padded_.pixels().cols) / double(cols_),
                   double(padded_.pixels().rows) / double(rows_)};
  to_frame_ = {{}, {step.x, 0}, {0, step.y}};
  grid_ = {0, 0, 1 - floor_of(double(1 - cols) / step.x), 1 - floor_of(double(1 - rows) / step.y)};
  edge_ = std::min(kEdge * half_width(carriers), 0.5 / std::max(step.x, step.y));
  flat_ = edge_ * kFlat / kEdge;
}

void Sidebands::load(View<const double> image) {
  mean_ = padded_.load(image);
  forward_.forward(padded_.pixels().data, spectrum_.data());
}

auto Sidebands::field(Point carrier) -> View<const Complex> {
  const Index width = padded_.pixels().cols, height = padded_.pixels().rows, half = width / 2 + 1;
  const Index cx = nearest_to(carrier.x * double(width)),
              cy = nearest_to(carrier.y * double(height));
  // A ramp over the bins moves the origin to the frame's first pixel.
  Vector<Complex> ramp(cols_);
  const double steepness = 1 / (edge_ - flat_);
  const Index left = cx - cols_ / 2, top = cy - rows_ / 2;
  for (Index i = 0; i < cols_; ++i)
    ramp[i] = phasor(double((left + i) * padded_.frame().x) / double(width));
  std::fill_n(band_.data(), band_.size(), Complex());
  for (Index ky = top; ky < top + rows_; ++ky) {
    const double fy = double(ky) / double(height) - carrier.y;
    if (std::abs(fy) >= edge_) continue;
    const Complex row_ramp =
        phasor(double(ky * padded_.frame().y) / double(height)) / double(width * height);
    const Complex *row = &spectrum_[modulo(ky, height) * half],
                  *mirror = &spectrum_[modulo(-ky, height) * half];
    // In reverse, so that the forward transform acts as the inverse.
    Complex* target = &band_[modulo(cy - ky, rows_) * cols_];
    for (Index i = 0, kx = modulo(left, width), to = cols_ / 2; i < cols_; ++i) {
      const double fx = double(left + i) * (1 / double(width)) - carrier.x,
                   square = fx * fx + fy * fy;
      if (square < edge_ * edge_) {
        const double t = square < flat_ * flat_ ? 1 : (edge_ - std::sqrt(square)) * steepness;
        const Complex bin = kx < half ? row[kx] : std::conj(mirror[width - kx]);
        target[to] =
            fft::times(fft::times(bin, ramp[i]), row_ramp) * (t * t * t * (10 + t * (6 * t - 15)));
      }
      kx = kx + 1 == width ? 0 : kx + 1;
      to = (to == 0 ? cols_ : to) - 1;
    }
  }
  back_.forward(band_.data(), field_.data());

  // What is left of the carrier is less than a bin.
  const View<Complex> field{field_.data(), grid_.rows, grid_.cols, cols_};
  const Point rest = carrier - Point{double(cx) / double(width), double(cy) / double(height)};
  const double mean = carrier.length() == 0 ? mean_ : 0;
  for (Index i = 0; i < grid_.cols; ++i) ramp[i] = phasor(-rest.x * to_frame_.u.x * double(i));
  for (Index j = 0; j < grid_.rows; ++j) {
    const Complex row_ramp = phasor(-rest.y * to_frame_.v.y * double(j));
    for (Index i = 0; i < grid_.cols; ++i)
      field[j][i] = fft::times(fft::times(field[j][i], ramp[i]), row_ramp) + mean;
  }
  return field;
}

}  // namespace unshear
