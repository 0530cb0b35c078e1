// Every threshold that was measured and not derived, with its reason. `python bench/crossovers.py`
// measures those again that choose a route; its section is named in brackets.
//
// It holds constants alone, so any folder may include it.
#pragma once

#include "unshear/view.hpp"

namespace unshear::tuning {

// ---- The Poisson solver

// Factorising takes time that grows faster than the number of pixels, but each solve is then tens
// of times quicker than multigrid. These are the largest sub-lattices for which that pays: for one
// frame, and for a plan, where the factors' memory sets the limit. [cholesky]
inline constexpr Index kCholeskyOnce = 20'000, kCholeskyReused = 80'000;
// For one frame, multigrid beats factorising on much smaller sub-lattices. But below this many
// pixels the gain is too small to give up having the same bits as a plan. [cholesky]
inline constexpr Index kLargeFrame = 1 << 17, kCholeskyOnceLarge = 400;
// From sub-lattices of this size on, a plan's capacitance matrix beats its sparse factors.
// [capacitance]
inline constexpr Index kCapacitanceFrom = 1'500;
// It may take so many bytes and multiplications for each pixel. A disc needs 42 bytes, where sparse
// factors need 200 or more. The multiplications take a few seconds for each million pixels.
inline constexpr double kCapacitanceBytes = 160, kCapacitanceWork = 20'000;
// The graph of several shears is not planar, and its factors fill in fast. Multigrid factorises a
// graph of up to the first size whole, and otherwise coarsens it down to the second.
inline constexpr Index kMultigridDirect = 2'000, kMultigridCoarsest = 600;

// On the grid of a sub-lattice, multigrid gives way to that on the graph after so many cycles for
// four digits. Smooth or speckled weights take about five. A plan must do with clearly fewer on a
// trial.
inline constexpr int kSublatticeRounds = 30, kSublatticeTrialRounds = 16;
// Weights that span more than this can hide an error from its residual, and must pass that trial.
inline constexpr double kPlainContrast = 1e3;
// A pupil takes under ten rounds of multigrid on a sensor's grid, and one with slits a few dozen.
inline constexpr int kGridRounds = 300;
// A smaller level of that multigrid is done sooner than threads agree on it.
inline constexpr Index kSharedLevel = 8'000;

// ---- The lost harmonics. `make accuracy` shows what these do.

// The estimates are noisy, so a later candidate must be clearly better to win.
inline constexpr double kClearlyBetter = 0.8;
// With reweighting, the estimate rises with the order faster than the error does. So a later order
// wins at this multiple of the best estimate, and order 1 at this one. Both were fitted to the
// phases of real holograms, and to cells on textured backgrounds.
inline constexpr double kReweightedMargin = 1.15, kFirstOrderMargin = 0.9;
// A candidate this much worse than the one before ends the search.
inline constexpr double kWorthGoingOn = 1.5;
// Reweighting is tried from this unevenness on. Noise on the maps gives up to about 1.4.
inline constexpr double kUneven = 1.45;
// Reweighting favours the places that agree with the fit already made, so its estimate is lower
// than a plain one for the same true error: by this factor, on random bumps, steps and cells.
inline constexpr double kReweightedEstimate = 2.4;
// On measured objects the factor is less, so reweighting wins at this multiple of a plain estimate.
inline constexpr double kReweightingMargin = 1.28;
// The most multiplications that a candidate may cost: once for a plan, or on every frame. They keep
// "auto" within a second or so on pupils of many parts.
inline constexpr double kMostOnce = 1e9, kMostPerFrame = 3e8;
// A fixed order stops short where its factors would take more than these, or about ten seconds.
inline constexpr double kMostEver = 1e10;
// No pixel gets more weight than one whose roughness is this fraction of the median, or a few
// pixels that are smooth by chance would decide alone.
inline constexpr double kFloorOfMedian = 1e-3;

// ---- Fractional shears

// A grid may be this much coarser than the pixels, and still holds all that 8-point interpolation
// keeps. So a shear of 8.0001 has the grid of 8.
inline constexpr double kCoarsestGrid = 1.125;

// ---- Fourier transforms

// Up to this many lines leave most lanes empty, and go to FFTW. [fft]
inline constexpr Index kFewLines = 2;
// A larger prime factor p is cheaper by a convolution than by a butterfly: by Rader's, if p - 1 has
// no factor above the second, and otherwise by Bluestein's. [fft]
inline constexpr Index kLargestRadix = 89, kLargestRaderRadix = 23;

// ---- Caches, for a first one of 32 KB and a second of 0.5 to 2 MB

// A block of a transform up to this size goes through its remaining passes in the first cache,
// beside its twiddles.
inline constexpr Index kFirstCacheBytes = 20 * 1024;
// A slab beyond this size has left the second cache when it is next touched, and is prefetched.
inline constexpr Index kSecondCacheBytes = 600'000;
// Columns are read in panels of four cache lines. Wider ones gained nothing.
inline constexpr Index kPanelBytes = 256;

// ---- Memory, on the low side of the working memory that `make bench` reports

// Bytes for each pixel of a graph, and more for each valid one: its factors, or its multigrid.
inline constexpr double kGraphBytes = 20, kSolverBytes = 90;

}  // namespace unshear::tuning
