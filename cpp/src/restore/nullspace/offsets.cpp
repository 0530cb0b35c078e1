#include "restore/nullspace/offsets.hpp"

#include <cmath>
#include <numeric>

#include "restore/nullspace/sparse_equations.hpp"
#include "restore/tuning.hpp"

namespace unshear {
namespace {

// Smooth wavefronts want a high order, rough ones a low order, and steps want reweighting.
constexpr Smoothness kPlain[] = {{2, 0}, {4, 0}, {6, 0}, {8, 0}};
constexpr Smoothness kReweighted[] = {{2, 3}, {1, 3}, {4, 3}, {6, 3}};
// A longer period whose frequency the frame can tell from the lost one. Any closer, and the offsets
// would already have absorbed what the estimate looks for.
Index test_period(Index period, Index extent) {
  if (period == 1) return 1;
  const double frequency =
      std::max(1 / double(period) - 0.7 / double(extent), 0.5 / double(period));
  return std::max<Index>(std::lround(1 / frequency), period + 1);
}

}  // namespace

template <class T>
OffsetSolver<T>::OffsetSolver(const Graph& graph, WorkingField<T>& field, ThreadPool& pool)
    : graph_(graph), field_(field), roughness_(graph, field, pool) {}

template <class T>
bool OffsetSolver<T>::nothing_is_lost() const {
  const bool lines_are_whole =
      graph_.maps.size() == 1 && graph_.period_x == 1 && graph_.domain.rows > 1;
  return graph_.parts == graph_.islands || lines_are_whole;
}

// Candidates are prepared when a frame first needs them, and new weights need new sparse factors.
template <class T>
bool OffsetSolver<T>::allocates(Smoothness smoothness) const {
  if (nothing_is_lost()) return false;
  return smoothness.order == Smoothness::kAuto ||
         (smoothness.reweight > 0 && !stages_[smoothness.order].periodic);
}

template <class T>
Report OffsetSolver<T>::choose_offsets(Smoothness smoothness, bool estimate) {
  const bool automatic = smoothness.order == Smoothness::kAuto;
  if (nothing_is_lost()) {
    return {.smoothness = automatic ? kPlain[0] : smoothness, .harmonic_error = 0};
  }
  for (Stage& stage : stages_) stage.plain.clear();
  if (automatic) return choose_smoothness();
  smoothness.order = fit(smoothness);
  return {.smoothness = smoothness,
          .harmonic_error = estimate ? estimate_harmonic_error(smoothness) : NAN};
}

template <class T>
Report OffsetSolver<T>::choose_smoothness() {
  Report best;
  const auto attempt = [&](Smoothness candidate) {
    fit(candidate);
    const double error = stable(candidate.order) ? estimate_harmonic_error(candidate) : INFINITY;
    const double margin = candidate.order == 1 && best.smoothness.reweight
                              ? tuning::kFirstOrderMargin
                          : best.smoothness.reweight ? tuning::kReweightedMargin
                          : candidate.reweight       ? tuning::kReweightingMargin
                                                     : tuning::kClearlyBetter;
    if (std::isnan(best.harmonic_error) || error < margin * best.harmonic_error) {
      best = {.smoothness = candidate, .harmonic_error = error};
      best_ = field_.offsets();
    }
    return error;
  };
  // The order rises while that helps; without reweighting, which is cheap, it may fail once.
  double previous = attempt(kPlain[0]);
  for (const Smoothness candidate : std::span(kPlain).subspan(1)) {
    if (!affordable(candidate) || candidate.order > best.smoothness.order + 4) break;
    attempt(candidate);
  }
  field_.offsets() = best_;
  if (!affordable(kReweighted[0])) return best;
  if (roughness_.unevenness(best.smoothness.order) < tuning::kUneven) return best;
  // So it does with reweighting. Order 1 is tried only where order 2 has done well.
  previous *= tuning::kReweightedEstimate;
  for (const Smoothness candidate : kReweighted) {
    if (!affordable(candidate)) break;
    if (candidate.order == 1) {
      if (previous < tuning::kWorthGoingOn * tuning::kReweightingMargin * best.harmonic_error)
        attempt(candidate);
      continue;
    }
    const double error = attempt(candidate);
    if (!(error < tuning::kWorthGoingOn * previous)) break;
    previous = error;
  }
  field_.offsets() = best_;
  return best;
}

// Where gaps leave small parts, a high order extrapolates noise into them, and the estimate cannot
// see that. It shows as a change from order 2 that is larger than the one from order 1 to 2.
template <class T>
bool OffsetSolver<T>::stable(int order) const {
  if (order <= 2 || stages_[order].periodic || stages_[1].plain.empty()) return true;
  const auto change = [this](int from, int to) {
    double power = 0;
    for (Index part = 0; part < graph_.parts; ++part) {
      power += std::pow((stages_[to].plain[part] - stages_[from].plain[part]) / field_.scale(), 2);
    }
    return power;
  };
  return change(2, order) <= 4 * change(1, 2);
}

// The cost of a sparse factorisation grows with the cube of the stencil's width.
template <class T>
bool OffsetSolver<T>::affordable(Smoothness smoothness) const {
  const double cost = stages_[2].equations->cost() * std::pow(smoothness.order / 2.0, 3);
  return smoothness.reweight ? cost * smoothness.reweight <= tuning::kMostPerFrame
                             : cost <= tuning::kMostOnce;
}

template <class T>
int OffsetSolver<T>::fit(Smoothness smoothness) {
  const int order = minimise_differences(smoothness.order);
  for (int round = 0; round < smoothness.reweight; ++round) reweight(order);
  return order;
}

// One round of iteratively reweighted least squares.
template <class T>
void OffsetSolver<T>::reweight(int order) {
  Equations& equations = *stages_[order].equations;
  roughness_.measure(order);
  equations.solve(roughness_.sum(order, true, equations.grouping()), true, field_.offsets());
}

template <class T>
int OffsetSolver<T>::minimise_differences(int order) {
  Stage& stage = stages_[order];
  if (!stage.plain.empty()) {
    field_.offsets() = stage.plain;
    return order;
  }
  std::span<const Total> totals;
  if (!stage.equations && graph_.periodic) {
    auto equations = std::make_unique<PeriodicEquations>(graph_.period_x, graph_.period_y, order);
    totals = roughness_.sum(order, false, equations->grouping());
    stage.periodic = equations->determined(totals);
    if (stage.periodic) stage.equations = std::move(equations);
  }
  if (!stage.equations) stage.equations = std::make_unique<SparseEquations>(graph_, order);
  // Lower orders first settle the parts that are too small or too loosely held for this one.
  if (!stage.periodic && order > 1) {
    const int lower = minimise_differences(order == 2 ? 1 : (order - 1) / 2 * 2);
    const double cost = stages_[lower].equations->cost() * std::pow(double(order) / lower, 3);
    if (order > 2 && cost > tuning::kMostEver) return lower;
  }
  if (!stage.periodic || totals.empty())
    totals = roughness_.sum(order, false, stage.equations->grouping());
  stage.equations->solve(totals, false, field_.offsets());
  stage.plain = field_.offsets();
  return order;
}

// Nothing was lost at a slightly longer period, so the pattern that the same fit claims to find
// there is error, of about the size that it makes at the true period.
template <class T>
double OffsetSolver<T>::estimate_harmonic_error(Smoothness smoothness) {
  const Index down = test_period(graph_.period_y, graph_.domain.rows);
  const Index across =
      std::max<Index>(test_period(graph_.period_x, graph_.domain.cols), down == 1 ? 2 : 1);
  auto& equations = stages_[smoothness.order].longer_period;
  if (!equations) equations = std::make_unique<PeriodicEquations>(across, down, smoothness.order);
  const bool reweighted = smoothness.reweight > 0;
  // With one map alone, every line has lost harmonics of its own, and is probed on its own.
  const Index lines = graph_.maps.size() == 1 ? graph_.domain.rows : 1, size = across * down;
  const std::span<const Total> totals =
      roughness_.sum(smoothness.order, reweighted, {2 * size * lines, across, down * lines});
  double power = 0, weight = 0;
  for (Index line = 0; line < lines; ++line) {
    totals_.assign(&totals[line * size], &totals[line * size] + size);
    totals_.insert(totals_.end(), &totals[(lines + line) * size],
                   &totals[(lines + line) * size] + size);
    // An order too high for the pupil finds nothing, but that does not make it right.
    if ((smoothness.order > 2 || lines > 1) && !equations->determined(totals_)) continue;
    pattern_.assign(size, 0.0);
    equations->solve(totals_, reweighted, pattern_);
    double share = lines == 1;
    for (Index x = 0; x < graph_.domain.cols && lines > 1; ++x)
      share += graph_.part(x, line) != linalg::kNoNode;
    for (const double value : pattern_) power += share * std::pow(value / field_.scale(), 2);
    weight += share * double(size);
  }
  if (weight == 0) return INFINITY;
  return (reweighted ? tuning::kReweightedEstimate : 1) * field_.scale() *
         std::sqrt(power / weight);
}

template class OffsetSolver<float>;
template class OffsetSolver<double>;

}  // namespace unshear
