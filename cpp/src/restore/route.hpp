// How a problem is solved. docs/theory.md explains each route.
#pragma once

#include "restore/solver.hpp"

namespace unshear {

struct Route {
  enum class Kind {
    // Each pair of maps is solved by a route of its own, and the results are combined.
    pair_by_pair,
    // The maps are resampled to a grid on which their shears are whole, and take a route there.
    resampled_grid,
    least_squares,
    // The spectral methods: on a frame without gaps, on one with gaps, and on 1-D lines.
    full_frame,
    run_by_run,
    line_by_line,
  };

  Kind kind;
  // For least squares. The capacitance matrix gives way to `fallback` if the gaps have too long a
  // boundary.
  Poisson poisson = Poisson::automatic, fallback = Poisson::automatic;
  // For the spectral methods: fftw or lanes.
  Fft fft = Fft::lanes;
};

// The maps of `settings` are not read. Maps that are `on_grid` have whole ends, and are taken as
// they are. Throws std::invalid_argument if the method has no route for them.
template <class T>
Route choose_route(const Settings& settings, std::span<const Samples> maps, bool on_grid);

// The solver of that route. It keeps a reference to `pool`.
template <class T>
std::unique_ptr<Solver<T>> make_solver(const Settings& settings, Vector<Samples> maps,
                                       ThreadPool& pool, bool on_grid = false);

// In words, for Solver::route.
const char* name_of(Poisson method);
std::string describe_spectral(Method method, const Route& route);

}  // namespace unshear
