#include "restore/route.hpp"

#include "base/require.hpp"
#include "restore/fractional/multi_pair.hpp"
#include "restore/fractional/resampling.hpp"
#include "restore/noise/filtered_fit.hpp"
#include "restore/poisson/sublattice_cholesky.hpp"
#include "restore/spectral/by_runs.hpp"
#include "restore/spectral/full_frame.hpp"
#include "restore/tuning.hpp"

namespace unshear {

template <class T>
Route choose_route(const Settings& settings, std::span<const Samples> maps, bool on_grid) {
  using enum Route::Kind;
  const bool spectral = settings.method != Method::least_squares;
  const size_t directions = settings.separate_rows ? 1 : 2;
  require(!spectral || maps.size() == directions,
          "the spectral methods restore %s; least squares takes any number",
          directions == 1 ? "a line from one shear" : "a frame from two maps");

  // Least squares takes whole shears in any direction, and the spectral methods along the axes.
  const auto as_it_is = [&](const Samples& map) {
    return map.ends.whole() && (!spectral || map.ends.shear().x * map.ends.shear().y == 0);
  };
  if (!on_grid && (maps.size() < directions || !std::ranges::all_of(maps, as_it_is)))
    return {maps.size() <= directions ? resampled_grid : pair_by_pair};

  const Vector<Edges> edges(maps.begin(), maps.end());
  const Box frame{0, 0, settings.cols, settings.rows};
  if (spectral) {
    require(settings.separate_rows || is_axis_pair(edges),
            "the spectral methods need two shears that are about perpendicular; least squares "
            "takes any");
    Fft fft = settings.fft;
    if (fft == Fft::automatic && settings.separate_rows && settings.rows <= tuning::kFewLines) {
      fft = Fft::fftw;
    } else if (fft == Fft::automatic) {
      fft = settings.effort == Effort::estimate
                ? Fft::lanes
                : fft::faster_library<T>(spectral::transform_length(settings, edges[0]),
                                         settings.effort);
    }
    const auto has_a_period = [](const Edges& e) {
      return e.box.cols >= e.dx && e.box.rows >= e.dy;
    };
    const bool full = is_rectangle(edges, frame) && std::ranges::all_of(edges, has_a_period);
    return {.kind = settings.separate_rows ? line_by_line
                    : full                 ? full_frame
                                           : run_by_run,
            .fft = fft};
  }

  // One map is a set of chains, whose factors do not fill in.
  const Box domain = reached_box(edges, frame);
  const double sublattice = SublatticeCholesky::size(edges, domain);
  const Index most = settings.reused                       ? tuning::kCholeskyReused
                     : domain.size() > tuning::kLargeFrame ? tuning::kCholeskyOnceLarge
                                                           : tuning::kCholeskyOnce;
  const bool factorises = maps.size() == 1 || sublattice <= double(most);
  const Poisson sparse = factorises ? Poisson::sparse_cholesky : Poisson::multigrid;
  const bool rectangle = is_rectangle(edges, frame);
  const bool embeds = is_axis_pair(edges) && edges[0].weights.empty() && edges[1].weights.empty();
  Poisson poisson = settings.poisson;
  if (poisson == Poisson::automatic) {
    const bool large = settings.reused && (!factorises || (domain.size() > tuning::kLargeFrame &&
                                                           sublattice > tuning::kCapacitanceFrom));
    poisson = rectangle         ? Poisson::cosine_transform
              : embeds && large ? Poisson::capacitance_matrix
                                : sparse;
  }
  require((poisson != Poisson::cosine_transform || rectangle) &&
              (poisson != Poisson::capacitance_matrix || embeds),
          "the %s cannot take these maps", name_of(poisson));
  return {least_squares, poisson, sparse};
}

template <class T>
std::unique_ptr<Solver<T>> make_solver(const Settings& settings, Vector<Samples> maps,
                                       ThreadPool& pool, bool on_grid) {
  using enum Route::Kind;
  const Route route = choose_route<T>(settings, maps, on_grid);
  if (route.kind == pair_by_pair)
    return std::make_unique<MultiPairSolver<T>>(settings, std::move(maps), pool);
  if (route.kind == resampled_grid)
    return std::make_unique<ResamplingSolver<T>>(settings, std::move(maps), pool);
  Vector<Edges> edges;
  for (Samples& map : maps) edges.emplace_back(std::move(map));
  if (route.kind == least_squares)
    return std::make_unique<FilteredFit<T>>(settings, route, std::move(edges), pool);
  if (route.kind == full_frame)
    return std::make_unique<spectral::FullFrameSolver<T>>(settings, route, edges, pool);
  return spectral::make_run_solver<T>(settings, route, std::move(edges), pool);
}

const char* name_of(Poisson method) {
  constexpr const char* kNames[] = {"", "cosine transform", "sparse Cholesky", "capacitance matrix",
                                    "multigrid"};
  return kNames[int(method)];
}

std::string describe_spectral(Method method, const Route& route) {
  using enum Route::Kind;
  constexpr const char* kMethods[] = {"", "origin shift", "averaging", "zero padding"};
  return formatted("%s: %s%s", kMethods[int(method)],
                   route.kind == full_frame   ? "full frame"
                   : route.kind == run_by_run ? "run by run"
                                              : "line by line",
                   method == Method::resample ? ""
                   : route.fft == Fft::fftw   ? ", FFTW"
                                              : ", vector lanes");
}

template std::unique_ptr<Solver<float>> make_solver(const Settings&, Vector<Samples>, ThreadPool&,
                                                    bool);
template std::unique_ptr<Solver<double>> make_solver(const Settings&, Vector<Samples>, ThreadPool&,
                                                     bool);

}  // namespace unshear
