// Least-squares fits of Zernike terms, to a wavefront or to its differences.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "unshear/plan.hpp"

namespace unshear::zernike {

// The radial degree, and the azimuthal one: cos(m theta) for m >= 0, and sin(-m theta) below.
// Theta turns from x toward y. Each term has an rms of 1 on the pupil. A Legendre term has the
// degree n in x, and m in y.
struct Term {
  int n = 0, m = 0;
};

// The last has products of Legendre polynomials, by their total degree.
enum class Ordering { noll, ansi, fringe, legendre };
inline constexpr int kMostTerms = 1035;

// From the piston on.
UNSHEAR_API std::vector<Term> first_terms(int count, Ordering ordering);

// In pixels. A rectangle has half its width as the radius.
struct Pupil {
  double x = 0, y = 0, radius = 0, half_height = 0;
};

// Programs often save zeros outside a pupil. If a wavefront has such a surround, this clears
// `valid` on its areas of exact zeros, and returns true.
UNSHEAR_API bool clear_padding(View<const double> wavefront, View<std::uint8_t> valid);

struct FitSettings {
  Index rows = 0, cols = 0;
  // The shear, mask and weights of each map. One map with zero shear is the wavefront itself.
  std::vector<MapSettings> maps;
  bool centered = false;
  std::vector<Term> terms;
  // By default, the smallest circle around the data; if they fill the frame, the largest inside it.
  // Stray samples far from the rest do not count. A rectangle is the smallest around the data.
  std::optional<Pupil> pupil;
  // The radius of a central hole, as a fraction of the pupil's. The terms are then annular.
  double obscuration = 0;
  // Optional: the maps of one frame, whose NaN mark missing samples as the masks do. So does a
  // wavefront's padding of zeros, unless it has a mask or a pupil.
  std::vector<View<const double>> nan_from;
  // The terms are Legendre's, and the pupil is a rectangle.
  bool legendre = false;
};

// Samples count if they are valid and lie in the pupil, with both ends if they are differences.
// Calls may come from several threads at once.
class Fitter {
 public:
  // Throws std::invalid_argument if the samples cannot fix the terms that the shears can see.
  UNSHEAR_API explicit Fitter(const FitSettings& settings);
  UNSHEAR_API Fitter(Fitter&&) noexcept;
  UNSHEAR_API Fitter& operator=(Fitter&&) noexcept;
  UNSHEAR_API ~Fitter();

  UNSHEAR_API Pupil pupil() const;
  // False for a term whose coefficient the shears cannot determine.
  UNSHEAR_API const std::vector<bool>& seen() const;

  // The maps may be cut. Returns the weighted rms of the residual. What cannot be seen is left at
  // its smallest. It allocates nothing, unless there are hundreds of terms on a large frame. Throws
  // NotFinite.
  UNSHEAR_API double fit(std::span<const View<const double>> maps,
                         std::span<double> coefficients) const;
  // Of each coefficient, if the noise that left this residual is independent from sample to sample
  // and the weights are right. NaN for terms that are not seen.
  UNSHEAR_API void standard_errors(double residual_rms, std::span<double> errors) const;
  // The sum of the terms, and NaN outside the pupil.
  UNSHEAR_API void evaluate(std::span<const double> coefficients, View<double> out) const;
  // 1 at the pixels that a sample tells of, where the sum is a fit and no extrapolation.
  UNSHEAR_API void coverage(View<std::uint8_t> out) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace unshear::zernike
