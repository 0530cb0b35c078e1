#include "restore/offsets/offsets.hpp"

#include <cmath>
#include <numeric>

#include "restore/offsets/sparse_equations.hpp"

namespace unshear {
namespace {

// Smooth wavefronts want a high order, rough ones a low order, and steps want reweighting.
constexpr Smoothness kPlain[] = {{2, 0}, {4, 0}, {6, 0}, {8, 0}};
constexpr Smoothness kReweighted[] = {{2, 3}, {4, 3}, {6, 2}};
// The estimates are noisy, so a later candidate must be clearly better to win.
constexpr double kClearlyBetter = 0.8;
// Reweighting favours the places that agree with the fit already made, so its probe finds about
// half as much, for the same true error, as a plain one.
constexpr double kReweightedProbe = 2;
// The most multiplications that a candidate may cost: once for a plan, or on every frame.
constexpr double kMostOnce = 1e9, kMostPerFrame = 3e8;

}  // namespace

template <class T>
Offsets<T>::Offsets(const Graph& graph, Canvas<T>& canvas, Workers& workers)
    : graph_(graph), canvas_(canvas), roughness_(graph, canvas, workers) {}

template <class T>
Report Offsets<T>::choose(Smoothness smoothness, bool estimate) {
  const bool automatic = smoothness.order == Smoothness::kAuto;
  if (graph_.parts == graph_.islands) {
    return {.smoothness = automatic ? kPlain[0] : smoothness, .harmonic_error = 0};
  }
  for (Stage& stage : stages_) stage.plain.clear();
  if (automatic) return try_candidates();
  fit(smoothness);
  return {.smoothness = smoothness, .harmonic_error = estimate ? probe(smoothness) : NAN};
}

template <class T>
Report Offsets<T>::try_candidates() {
  Report best;
  const auto attempt = [&](Smoothness candidate) {
    fit(candidate);
    const double error = probe(candidate);
    if (std::isnan(best.harmonic_error) || error < kClearlyBetter * best.harmonic_error) {
      best = {.smoothness = candidate, .harmonic_error = error};
      best_ = canvas_.offsets();
    }
    return error;
  };
  for (const Smoothness candidate : kPlain) {
    if (candidate.order == 2 || affordable(candidate)) attempt(candidate);
  }
  // Reweighting is dear, so its order rises only while that helps.
  double previous = INFINITY;
  for (const Smoothness candidate : kReweighted) {
    if (!affordable(candidate)) break;
    const double error = attempt(candidate);
    if (!(error < kClearlyBetter * previous)) break;
    previous = error;
  }
  canvas_.offsets() = best_;
  return best;
}

// The cost of a sparse factorisation grows with the cube of the stencil's width.
template <class T>
bool Offsets<T>::affordable(Smoothness smoothness) const {
  const double cost = stages_[2].equations->cost() * std::pow(smoothness.order / 2.0, 3);
  return smoothness.reweight ? cost * smoothness.reweight <= kMostPerFrame : cost <= kMostOnce;
}

template <class T>
void Offsets<T>::fit(Smoothness smoothness) {
  fit_plain(smoothness.order);
  Equations& equations = *stages_[smoothness.order].equations;
  for (int round = 0; round < smoothness.reweight; ++round) {
    roughness_.survey(smoothness.order);
    equations.solve(roughness_.sum(smoothness.order, true, equations.grouping()), true, canvas_.offsets());
  }
}

template <class T>
void Offsets<T>::fit_plain(int order) {
  Stage& stage = stages_[order];
  if (!stage.plain.empty()) {
    canvas_.offsets() = stage.plain;
    return;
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
  if (!stage.periodic && order > 1) fit_plain(order == 2 ? 1 : (order - 1) / 2 * 2);
  if (!stage.periodic || totals.empty()) totals = roughness_.sum(order, false, stage.equations->grouping());
  stage.equations->solve(totals, false, canvas_.offsets());
  stage.plain = canvas_.offsets();
}

// Nothing was lost at a slightly longer period, so the pattern that the same fit claims to find
// there is error, of about the size that it makes at the true period.
template <class T>
double Offsets<T>::probe(Smoothness smoothness) {
  const Index across = graph_.period_x + (graph_.period_x > 1 || graph_.period_y == 1);
  const Index down = graph_.period_y + (graph_.period_y > 1);
  auto& equations = stages_[smoothness.order].probe;
  if (!equations) equations = std::make_unique<PeriodicEquations>(across, down, smoothness.order);
  pattern_.assign(across * down, 0.0);
  const bool reweighted = smoothness.reweight > 0;
  const std::span<const Total> totals = roughness_.sum(smoothness.order, reweighted, equations->grouping());
  // An order too high for the pupil finds nothing, but that does not make it right.
  if (smoothness.order > 2 && !equations->determined(totals)) return INFINITY;
  equations->solve(totals, reweighted, pattern_);
  const double scale = canvas_.scale();
  double power = 0;
  for (const double value : pattern_) power += (value / scale) * (value / scale);
  return (reweighted ? kReweightedProbe : 1) * scale * std::sqrt(power / double(pattern_.size()));
}

template class Offsets<float>;
template class Offsets<double>;

}  // namespace unshear
