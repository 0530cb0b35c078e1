#include "restore/least_squares.hpp"

#include "restore/nullspace/offsets.hpp"
#include "restore/nullspace/streamed_offsets.hpp"
#include "restore/poisson/capacitance.hpp"
#include "restore/poisson/cosine.hpp"
#include "restore/poisson/laplacian.hpp"

namespace unshear {
namespace {

template <class T>
class LeastSquares final : public Solver<T> {
 public:
  LeastSquares(const Settings& settings, const Route& route, std::span<const Edges> edges,
               ThreadPool& pool)
      : graph_(edges, settings.rows, settings.cols, route.poisson == Poisson::cosine_transform),
        pool_(pool) {
    if (route.poisson == Poisson::cosine_transform) {
      poisson_ = std::make_unique<CosineSolver<T>>(graph_, pool);
    } else if (route.poisson == Poisson::capacitance_matrix) {
      poisson_ = CapacitanceSolver<T>::make(graph_, pool);
    }
    if (!poisson_) {
      const Poisson method =
          route.poisson == Poisson::capacitance_matrix ? route.fallback : route.poisson;
      poisson_ = std::make_unique<LaplacianSolver<T>>(graph_, method, settings.reused, pool);
    }
    set_smoothness(settings.smoothness);
    if (settings.reused && !streams()) general().offsets.prepare(smoothness_);
  }

  std::string route() const override {
    return std::string("least squares: ") + name_of(poisson_->method());
  }

  void set_smoothness(Smoothness smoothness) override {
    smoothness_ = smoothness;
    if (!graph_.rectangle ||
        (graph_.parts > 1 && (smoothness.order == Smoothness::kAuto || smoothness.reweight > 0)))
      return;
    std::optional<StreamedOffsets<T>>& streamed = streamed_[smoothness.order];
    if (!streamed) streamed.emplace(graph_, smoothness.order, pool_);
  }
  bool allocates() const override {
    return !streams() && (!general_ || general_->offsets.allocates(smoothness_));
  }

  Report solve(std::span<const View<const T>> maps, View<T> out, Estimate estimate) override {
    if (streams() && estimate == Estimate::none) {
      StreamedOffsets<T>& streamed = *streamed_[smoothness_.order];
      streamed.start(out);
      poisson_->solve_poisson(maps, streamed);
      streamed.finish();
      return {.smoothness = smoothness_.order == Smoothness::kAuto ? Smoothness{2, 0} : smoothness_,
              .harmonic_error = graph_.parts == 1 ? 0 : NAN};
    }
    auto& [field, offsets] = general();
    poisson_->solve_poisson(maps, field);
    field.restart();
    Report report = offsets.choose_offsets(smoothness_, estimate != Estimate::none);
    field.remove_piston();
    report.rms = field.write(out, !std::isnan(report.harmonic_error));
    report.islands = graph_.islands;
    return report;
  }

 private:
  struct General {
    General(const Graph& graph, ThreadPool& pool)
        : field(graph, pool), offsets(graph, field, pool) {}
    WorkingField<T> field;
    OffsetSolver<T> offsets;
  };

  General& general() { return general_ ? *general_ : general_.emplace(graph_, pool_); }
  bool streams() const {
    const auto& streamed = streamed_[smoothness_.order];
    return streamed && streamed->determined() && (graph_.parts == 1 || smoothness_.reweight == 0);
  }

  Graph graph_;
  ThreadPool& pool_;
  Smoothness smoothness_;
  std::unique_ptr<PoissonSolver<T>> poisson_;
  // Each is prepared when it is first needed.
  std::optional<General> general_;
  std::optional<StreamedOffsets<T>> streamed_[Smoothness::kHighestOrder + 1];
};

}  // namespace

template <class T>
std::unique_ptr<Solver<T>> make_least_squares_solver(const Settings& settings, const Route& route,
                                                     std::span<const Edges> edges,
                                                     ThreadPool& pool) {
  return std::make_unique<LeastSquares<T>>(settings, route, edges, pool);
}

template std::unique_ptr<Solver<float>> make_least_squares_solver(const Settings&, const Route&,
                                                                  std::span<const Edges>,
                                                                  ThreadPool&);
template std::unique_ptr<Solver<double>> make_least_squares_solver(const Settings&, const Route&,
                                                                   std::span<const Edges>,
                                                                   ThreadPool&);

}  // namespace unshear
