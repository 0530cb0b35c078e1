#include "restore/least_squares/solver.hpp"

#include "restore/least_squares/cosine_fit.hpp"
#include "restore/least_squares/graph_fit.hpp"
#include "restore/offsets/offsets.hpp"

namespace unshear {
namespace {

template <class T>
class LeastSquares final : public Solver<T> {
 public:
  LeastSquares(const Settings& settings, const Vector<Edges>& edges, Workers& workers)
      : graph_(edges, settings.rows, settings.cols),
        canvas_(graph_, workers),
        offsets_(graph_, canvas_, workers),
        smoothness_(settings.smoothness) {
    if (graph_.rectangle) {
      fit_ = std::make_unique<CosineFit<T>>(graph_, workers);
    } else {
      fit_ = std::make_unique<GraphFit<T>>(graph_, settings.reused, workers);
    }
    if (settings.reused) offsets_.prepare(smoothness_);
  }

  void set_smoothness(Smoothness smoothness) override { smoothness_ = smoothness; }
  bool allocates() const override { return offsets_.allocates(smoothness_); }

  Report solve(std::span<const View<const T>> maps, View<T> out, bool estimate) override {
    fit_->solve(maps, canvas_);
    canvas_.restart();
    Report report = offsets_.choose(smoothness_, estimate);
    report.rms = canvas_.write(out, !std::isnan(report.harmonic_error));
    report.islands = graph_.islands;
    return report;
  }

 private:
  Graph graph_;
  Canvas<T> canvas_;
  Offsets<T> offsets_;
  Smoothness smoothness_;
  std::unique_ptr<DataFit<T>> fit_;
};

}  // namespace

template <class T>
std::unique_ptr<Solver<T>> make_least_squares_solver(const Settings& settings,
                                                     const Vector<Edges>& edges, Workers& workers) {
  return std::make_unique<LeastSquares<T>>(settings, edges, workers);
}

template std::unique_ptr<Solver<float>> make_least_squares_solver(const Settings&,
                                                                  const Vector<Edges>&, Workers&);
template std::unique_ptr<Solver<double>> make_least_squares_solver(const Settings&,
                                                                   const Vector<Edges>&, Workers&);

}  // namespace unshear
