#include <mutex>

#include "base/counted_state.hpp"
#include "base/fork_safe_mutex.hpp"
#include "instruments/sensor_pipeline.hpp"

namespace unshear {

struct GratingSensor::State {
  State(AnyInput reference, const SensorSettings& settings)
      : optics(reference, settings),
        pool(settings.threads),
        in_float(optics, pool),
        history(in_float.grid()) {
    if (reference.type == PixelType::float64) in_double.emplace(optics, pool);
    reference_report = {.saturation = in_float.reference_saturation(), .carriers = optics.doubts};
  }

  void require_maps(AnyInput image, const SensorMaps& out) const {
    const std::pair<const char*, AnyOutput> maps[] = {{"out", out.wavefront},
                                                      {"out", out.transmission},
                                                      {"a dark field", out.dark_field[0]},
                                                      {"a dark field", out.dark_field[1]},
                                                      {"a difference", out.differences[0]},
                                                      {"a difference", out.differences[1]},
                                                      {"a residual", out.residuals[0]},
                                                      {"a residual", out.residuals[1]}};
    for (const auto& [name, map] : maps) {
      if (!map.data) continue;
      require_result(name, map, optics.result);
      require_apart(name, map, image);
    }
    if (out.valid.data) require_output("valid", out.valid, optics.result);
  }

  SensorOptics optics;
  ThreadPool pool;
  SensorPipeline<float> in_float;
  PhaseHistory history;
  std::optional<SensorPipeline<double>> in_double;
  Report reference_report;
  ForkSafeMutex mutex;
  MemoryCounter memory;
};

GratingSensor::GratingSensor(AnyInput reference, const SensorSettings& settings) {
  state_ = make_counted<State>(reference, settings);
}

GratingSensor::~GratingSensor() = default;
GratingSensor::GratingSensor(GratingSensor&&) noexcept = default;
GratingSensor& GratingSensor::operator=(GratingSensor&&) noexcept = default;

const SensorSettings& GratingSensor::settings() const { return state_->optics.settings; }
const Report& GratingSensor::reference_report() const { return state_->reference_report; }
int GratingSensor::carrier_count() const { return state_->optics.carriers.count(); }
double GratingSensor::pixel_size() const { return state_->optics.pixel_size; }
size_t GratingSensor::nbytes() const { return state_->memory.bytes(); }
bool GratingSensor::realtime() const {
  return state_->pool.count() == 1 && !state_->in_float.allocates();
}

Shear GratingSensor::shear(int c) const {
  require(c >= 0 && c < carrier_count(), "the sensor has no carrier %d", c);
  return {state_->optics.shears[c].x, state_->optics.shears[c].y};
}

Report GratingSensor::measure_all(AnyInput image, bool follows, const SensorMaps& out) {
  State& s = *state_;
  require_like_reference("image", image, s.optics.frame);
  s.require_maps(image, out);
  const std::lock_guard lock(s.mutex);
  // The first use of a thread's own variables can itself allocate.
  std::optional<MemoryCounter::Scope> scope;
  if (!realtime()) scope.emplace(&s.memory);
  if (image.type != PixelType::float64) return s.in_float.measure(image, s.history, follows, out);
  if (!s.in_double) {
    const MemoryCounter::Scope counted(&s.memory);
    s.in_double.emplace(s.optics, s.pool);
  }
  return s.in_double->measure(image, s.history, follows, out);
}

Report GratingSensor::measure(AnyInput image, bool follows, AnyOutput out) {
  require_array("out", out);
  return measure_all(image, follows, {.wavefront = out});
}

Report GratingSensor::diagnose(AnyInput image, bool follows, View<double> out,
                               std::span<const View<double>, 2> residuals) {
  require_array("out", out);
  for (int c = 0; c < carrier_count(); ++c) require_array("a residual", residuals[c]);
  return measure_all(image, follows, {.wavefront = out, .residuals = {residuals[0], residuals[1]}});
}

Report GratingSensor::transmission(AnyInput image, AnyOutput out) {
  require_array("out", out);
  return measure_all(image, false, {.transmission = out});
}

}  // namespace unshear
