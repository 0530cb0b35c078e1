#include "restore/spectral/by_runs.hpp"

#include <numeric>

#include "restore/spectral/run_restorer.hpp"
#include "restore/spectral/sparse_pistons.hpp"

namespace unshear::spectral {
namespace {

// 1-D lines: each run stands alone, with zero mean.
template <class T>
class SeparateRows final : public Solver<T> {
 public:
  SeparateRows(const Settings& settings, const Route& route, Edges edges, ThreadPool& pool)
      : route_(describe_spectral(settings.method, route)),
        edges_(std::move(edges)),
        rows_(settings, route.fft, edges_, pool) {
    Vector<Index> runs_in_row(settings.rows);
    for (const Run& run : rows_.runs()) ++runs_in_row[run.line];
    report_.islands = std::ranges::max(runs_in_row);
  }

  std::string route() const override { return route_; }
  bool allocates() const override { return true; }

  Report solve(std::span<const View<const T>> maps, View<T> out, Estimate) override {
    fill(out, std::numeric_limits<T>::quiet_NaN());
    report_.unevenness = rows_.restore(maps[0], out).unevenness();
    for (const Run& run : rows_.runs()) {
      const std::span<T> pixels(out[run.line] + run.begin, out[run.line] + run.end);
      const T mean = T(std::reduce(pixels.begin(), pixels.end(), 0.0) / double(pixels.size()));
      for (T& pixel : pixels) pixel -= mean;
    }
    return report_;
  }

 private:
  std::string route_;
  Edges edges_;
  RunRestorer<T> rows_;
  Report report_;
};

// A frame with gaps.
template <class T>
class MaskedFrameSolver final : public Solver<T> {
 public:
  MaskedFrameSolver(const Settings& settings, const Route& route, Vector<Edges> edges,
                    ThreadPool& pool)
      : route_(describe_spectral(settings.method, route)),
        allocates_(calls_fftw(settings, route)),
        edges_(std::move(edges)),
        x_map_(edges_[0].along_x() ? 0 : 1),
        rows_(settings, route.fft, edges_[x_map_], pool),
        columns_(settings, route.fft, edges_[1 - x_map_], pool),
        pistons_(settings.rows, settings.cols, rows_.runs(), columns_.runs()),
        a_(settings.rows, settings.cols) {}

  std::string route() const override { return route_; }
  bool allocates() const override { return allocates_; }

  Report solve(std::span<const View<const T>> maps, View<T> out, Estimate) override {
    Background background = rows_.restore(maps[x_map_], a_);
    background.include(columns_.restore(maps[1 - x_map_], out));
    pistons_.solve<T>(a_, out);
    pistons_.merge<T>(a_, out);
    return {.islands = pistons_.islands(), .unevenness = background.unevenness()};
  }

 private:
  std::string route_;
  bool allocates_;
  Vector<Edges> edges_;
  int x_map_;
  RunRestorer<T> rows_, columns_;
  SparsePistons pistons_;
  Image<T> a_;
};

}  // namespace

template <class T>
std::unique_ptr<Solver<T>> make_run_solver(const Settings& settings, const Route& route,
                                           Vector<Edges> edges, ThreadPool& pool) {
  if (route.kind == Route::Kind::line_by_line)
    return std::make_unique<SeparateRows<T>>(settings, route, std::move(edges[0]), pool);
  return std::make_unique<MaskedFrameSolver<T>>(settings, route, std::move(edges), pool);
}

template std::unique_ptr<Solver<float>> make_run_solver(const Settings&, const Route&,
                                                        Vector<Edges>, ThreadPool&);
template std::unique_ptr<Solver<double>> make_run_solver(const Settings&, const Route&,
                                                         Vector<Edges>, ThreadPool&);

}  // namespace unshear::spectral
