#include "restore/solver.hpp"

#include "restore/fractional/multi_pair.hpp"
#include "restore/fractional/resampling.hpp"
#include "restore/least_squares.hpp"
#include "restore/spectral/by_runs.hpp"

namespace unshear {
namespace {

template <class T>
class Whole final : public Solver<T> {
 public:
  Whole(const Settings& settings, Vector<Samples> maps, ThreadPool& pool) {
    for (Samples& samples : maps) edges_.emplace_back(std::move(samples));
    const bool spectral = settings.method != Method::least_squares;
    method_ =
        (spectral ? make_spectral_solver<T> : make_least_squares_solver<T>)(settings, edges_, pool);
  }

  void set_smoothness(Smoothness smoothness) override { method_->set_smoothness(smoothness); }
  bool allocates() const override { return method_->allocates(); }
  Report solve(std::span<const View<const T>> maps, View<T> out, bool estimate) override {
    return method_->solve(maps, out, estimate);
  }

 private:
  Vector<Edges> edges_;
  std::unique_ptr<Solver<T>> method_;
};

}  // namespace

template <class T>
std::unique_ptr<Solver<T>> make_whole_solver(const Settings& settings, Vector<Samples> maps,
                                             ThreadPool& pool) {
  return std::make_unique<Whole<T>>(settings, std::move(maps), pool);
}

template <class T>
std::unique_ptr<Solver<T>> make_solver(const Settings& settings, Vector<Samples> maps,
                                       ThreadPool& pool) {
  const size_t directions = settings.separate_rows ? 1 : 2;
  if (settings.method != Method::least_squares && maps.size() != directions) {
    throw std::invalid_argument(
        std::string("the spectral methods restore ") +
        (directions == 1 ? "a line from one shear" : "a frame from two maps") +
        "; least squares takes any number");
  }
  const bool whole = std::ranges::all_of(maps, [](const Samples& map) { return map.ends.whole(); });
  const bool along_axes = std::ranges::all_of(
      maps, [](const Samples& map) { return map.ends.shear().x * map.ends.shear().y == 0; });
  if (whole && maps.size() >= directions &&
      (along_axes || settings.method == Method::least_squares)) {
    return make_whole_solver<T>(settings, std::move(maps), pool);
  }
  if (maps.size() <= directions)
    return std::make_unique<ResamplingSolver<T>>(settings, std::move(maps), pool);
  return std::make_unique<MultiPairSolver<T>>(settings, std::move(maps), pool);
}

template std::unique_ptr<Solver<float>> make_solver(const Settings&, Vector<Samples>, ThreadPool&);
template std::unique_ptr<Solver<double>> make_solver(const Settings&, Vector<Samples>, ThreadPool&);
template std::unique_ptr<Solver<float>> make_whole_solver(const Settings&, Vector<Samples>,
                                                          ThreadPool&);
template std::unique_ptr<Solver<double>> make_whole_solver(const Settings&, Vector<Samples>,
                                                           ThreadPool&);

}  // namespace unshear
