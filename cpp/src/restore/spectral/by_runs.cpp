#include "restore/spectral/by_runs.hpp"

#include <numeric>

#include "restore/spectral/full_frame.hpp"
#include "restore/spectral/run_restorer.hpp"
#include "restore/spectral/sparse_pistons.hpp"

namespace unshear {
namespace spectral {
namespace {

// 1-D lines: each run stands alone, with zero mean.
template <class T>
class SeparateRows final : public Solver<T> {
 public:
  SeparateRows(const Settings& settings, const Edges& edges, ThreadPool& pool)
      : rows_(settings, edges, pool) {
    Vector<Index> runs_in_row(settings.rows);
    for (const Run& run : rows_.runs()) ++runs_in_row[run.line];
    report_.islands = std::ranges::max(runs_in_row);
  }

  bool allocates() const override { return true; }

  Report solve(std::span<const View<const T>> maps, View<T> out, bool) override {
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
  RunRestorer<T> rows_;
  Report report_;
};

// A frame with gaps.
template <class T>
class MaskedFrameSolver final : public Solver<T> {
 public:
  MaskedFrameSolver(const Settings& settings, const Vector<Edges>& edges, int x_map,
                    ThreadPool& pool)
      : x_map_(x_map),
        rows_(settings, edges[x_map], pool),
        columns_(settings, edges[1 - x_map], pool),
        pistons_(settings.rows, settings.cols, rows_.runs(), columns_.runs()),
        a_(settings.rows, settings.cols) {}

  Report solve(std::span<const View<const T>> maps, View<T> out, bool) override {
    Background background = rows_.restore(maps[x_map_], a_);
    background.include(columns_.restore(maps[1 - x_map_], out));
    pistons_.solve<T>(a_, out);
    pistons_.merge<T>(a_, out);
    return {.islands = pistons_.islands(), .unevenness = background.unevenness()};
  }

 private:
  int x_map_;
  RunRestorer<T> rows_, columns_;
  SparsePistons pistons_;
  Image<T> a_;
};

}  // namespace
}  // namespace spectral

template <class T>
std::unique_ptr<Solver<T>> make_spectral_solver(const Settings& settings,
                                                const Vector<Edges>& edges, ThreadPool& pool) {
  if (settings.separate_rows) {
    return std::make_unique<spectral::SeparateRows<T>>(settings, edges[0], pool);
  }
  const int x_map = edges[0].along_x() ? 0 : 1;
  if (!edges[x_map].along_x() || !edges[1 - x_map].along_y()) {
    throw std::invalid_argument(
        "the spectral methods need two shears that are about perpendicular; least squares takes "
        "any");
  }
  const Box frame{0, 0, settings.cols, settings.rows};
  const auto whole_lines = [&](const Edges& e) {
    return e.covers(frame) && e.box.cols >= e.dx && e.box.rows >= e.dy;
  };
  if (std::ranges::all_of(edges, whole_lines)) {
    return std::make_unique<spectral::FullFrameSolver<T>>(settings, edges, x_map, pool);
  }
  return std::make_unique<spectral::MaskedFrameSolver<T>>(settings, edges, x_map, pool);
}

template std::unique_ptr<Solver<float>> make_spectral_solver(const Settings&, const Vector<Edges>&,
                                                             ThreadPool&);
template std::unique_ptr<Solver<double>> make_spectral_solver(const Settings&, const Vector<Edges>&,
                                                              ThreadPool&);

}  // namespace unshear
