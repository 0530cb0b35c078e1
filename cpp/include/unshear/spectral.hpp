// The steps of the origin-shift method, one by one, for study. Each row of a view is a line.
// A spectrum is the full DFT of a real line, bin 0 first; its length is a multiple of the shear.
#pragma once

#include <complex>
#include <span>

#include "unshear/view.hpp"

namespace unshear::spectral {

using Complex = std::complex<double>;

// In a line of this length. Throws std::invalid_argument unless the shear is positive and shorter.
UNSHEAR_API Index whole_periods(Index length, Index shear);

// Continues each line to the length of `out`, which is less than twice its own.
UNSHEAR_API void smooth_extension(View<const double> lines, View<double> out);

// Keeps whole periods, and appends the one that makes each residue sum to zero.
// `out` has (lines.cols / shear + 1) * shear columns.
UNSHEAR_API void natural_extension(View<const double> lines, Index shear, View<double> out);

// exp(2 pi i k shear / length) - 1, exactly zero at the lost harmonics.
UNSHEAR_API void transfer_function(Index shear, std::span<Complex> out);

// The origin, in samples modulo the length, about which the phase of the known bins has no slope.
UNSHEAR_API double origin_shift(std::span<const Complex> spectrum, Index shear);

// Fills the lost harmonics from their neighbours, as seen from the origin `shift`; bin 0 becomes 0.
UNSHEAR_API void interpolate(std::span<Complex> spectrum, Index shear, double shift, bool polar);

// Tian's pistons, as maps: a + p and b + q agree best. Each unbroken run of finite pixels in a row
// of `a` or a column of `b` has one piston. `sparse` rules out the closed form.
UNSHEAR_API void solve_pistons(View<const double> a, View<const double> b, bool sparse,
                               View<double> p, View<double> q);

}  // namespace unshear::spectral
