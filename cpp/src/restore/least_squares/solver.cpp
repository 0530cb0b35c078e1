#include "restore/least_squares/solver.hpp"

#include "restore/least_squares/cosine_fit.hpp"
#include "restore/least_squares/embedded_fit.hpp"
#include "restore/least_squares/graph_fit.hpp"
#include "restore/offsets/offsets.hpp"
#include "restore/offsets/streamed.hpp"

namespace unshear {
namespace {

template <class T>
class LeastSquares final : public Solver<T> {
 public:
  LeastSquares(const Settings& settings, const Vector<Edges>& edges, Workers& workers)
      : graph_(edges, settings.rows, settings.cols), workers_(workers) {
    if (graph_.rectangle) {
      fit_ = std::make_unique<CosineFit<T>>(graph_, workers);
    } else if (EmbeddedFit<T>::suits(graph_, settings.reused)) {
      fit_ = std::make_unique<EmbeddedFit<T>>(graph_, settings.reused, workers);
    } else {
      fit_ = std::make_unique<GraphFit<T>>(graph_, settings.reused, workers);
    }
    set_smoothness(settings.smoothness);
    if (settings.reused && !streams()) general().offsets.prepare(smoothness_);
  }

  void set_smoothness(Smoothness smoothness) override {
    smoothness_ = smoothness;
    if (!graph_.rectangle ||
        (graph_.parts > 1 && (smoothness.order == Smoothness::kAuto || smoothness.reweight > 0)))
      return;
    std::optional<Streamed<T>>& streamed = streamed_[smoothness.order];
    if (!streamed) streamed.emplace(graph_, smoothness.order, workers_);
  }
  bool allocates() const override {
    return !streams() && (!general_ || general_->offsets.allocates(smoothness_));
  }

  Report solve(std::span<const View<const T>> maps, View<T> out, bool estimate) override {
    if (streams() && !estimate) {
      Streamed<T>& streamed = *streamed_[smoothness_.order];
      streamed.start(out);
      fit_->solve(maps, streamed);
      streamed.finish();
      return {.smoothness =
                  smoothness_.order == Smoothness::kAuto ? Smoothness{2, 0} : smoothness_};
    }
    auto& [canvas, offsets] = general();
    fit_->solve(maps, canvas);
    canvas.restart();
    Report report = offsets.choose(smoothness_, estimate);
    report.rms = canvas.write(out, !std::isnan(report.harmonic_error));
    report.islands = graph_.islands;
    return report;
  }

 private:
  struct General {
    General(const Graph& graph, Workers& workers)
        : canvas(graph, workers), offsets(graph, canvas, workers) {}
    Canvas<T> canvas;
    Offsets<T> offsets;
  };

  General& general() { return general_ ? *general_ : general_.emplace(graph_, workers_); }
  bool streams() const {
    const auto& streamed = streamed_[smoothness_.order];
    return streamed && streamed->determined() && (graph_.parts == 1 || smoothness_.reweight == 0);
  }

  Graph graph_;
  Workers& workers_;
  Smoothness smoothness_;
  std::unique_ptr<DataFit<T>> fit_;
  // Each is prepared when it is first needed.
  std::optional<General> general_;
  std::optional<Streamed<T>> streamed_[Smoothness::kHighestOrder + 1];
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
