// Takeda's method: each band of a frame's spectrum, moved to zero frequency and transformed back.
// A band is narrow, so its field may come on a coarser grid.
#pragma once

#include "fft/dft.hpp"
#include "fringes/padded_frame.hpp"

namespace unshear {

class Sidebands {
 public:
  using Complex = std::complex<double>;

  // Half the distance from a carrier to the nearest other band: its own half-width.
  static double half_width(std::span<const Point> carriers);

  // Returns the carriers. Throws std::invalid_argument unless the frame can tell their bands apart.
  static std::span<const Point> checked(std::span<const Point> carriers, const Box& frame);

  // The grid's pixels are about `spacing` apart, and bands are cut to fit it.
  Sidebands(Index rows, Index cols, std::span<const Point> carriers, double spacing, Effort effort);

  // The grid covers the frame.
  const Box& grid() const { return grid_; }
  // From the grid's pixels to the frame's.
  const Affine& to_frame() const { return to_frame_; }

  void load(View<const double> image);
  bool has_holes() const { return padded_.has_holes(); }
  // The frame's component exp(2 pi i c.r) * field(r), for a carrier or for zero. The result is
  // valid until the next call.
  View<const Complex> field(Point carrier);

 private:
  // The bins of a band, which may lie at negative frequencies.
  Box bins_of(Point carrier) const;
  void transform_columns(Point carrier, const Box& bins);
  void transform_rows(Point carrier, const Box& bins);

  PaddedFrame padded_;
  double mean_ = 0, flat_, edge_;
  Index cols_, rows_;
  Box grid_;
  Affine to_frame_;
  fft::FftwRealPlan<double> forward_;
  // A band is narrow, so most of its columns need no transform.
  simd::Level level_ = simd::active_level();
  fft::Dft<double> down_, across_;
  Buffer<Complex> spectrum_, field_;
  // One batch of lines; and for each batch of the grid's rows, the band's columns in lane layout.
  Buffer<double> batch_;
  Image<double> columns_;
};

}  // namespace unshear
