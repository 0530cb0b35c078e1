#include <mutex>

#include "base/fork_safe_mutex.hpp"
#include "fringes/camera_frame.hpp"
#include "fringes/fringe_maps.hpp"
#include "fringes/sidebands.hpp"
#include "fringes/to_polar.hpp"

namespace unshear {
namespace {

// The carrier, and the other one of a cross grating, whose fringes are continued at the borders
// too.
Vector<Point> with_crossing(Carrier given, View<const double> image) {
  require_carrier(given);
  const Point carrier{given.x, given.y};
  const auto gap = [&](Point c) {
    return std::min((carrier - c).length(), (carrier + c).length());
  };
  try {
    const std::vector<Carrier> pair = find_carriers(image, 2);
    const Point a{pair[0].x, pair[0].y}, b{pair[1].x, pair[1].y};
    if (std::min(gap(a), gap(b)) < 0.2 * carrier.length())
      return {carrier, gap(a) < gap(b) ? b : a};
  } catch (const std::invalid_argument&) {
    // It is no cross grating.
  }
  return {carrier};
}

}  // namespace

struct Demodulator::State {
  State(const Box& frame, FrameReader reader, const Vector<Point>& carriers, Effort effort)
      : reader(std::move(reader)),
        sidebands(frame.rows, frame.cols, carriers, 1, effort),
        carrier(carriers[0]) {}

  void demodulate(View<const double> image, const FringeMaps& out);

  FrameReader reader;
  Sidebands sidebands;
  Point carrier;
  std::optional<ReferencePhase> reference;
  ForkSafeMutex mutex;
};

Demodulator::Demodulator(Index rows, Index cols, std::span<const Carrier> carriers, Effort effort) {
  const Box frame{0, 0, cols, rows};
  Vector<Point> points;
  for (const Carrier c : carriers) points.push_back({c.x, c.y});
  state_ = std::make_unique<State>(frame, FrameReader(frame, {}), points, effort);
}

Demodulator::Demodulator(AnyInput reference, const DemodulatorSettings& settings) {
  const Box frame = Extent(reference).frame();
  FrameReader reader(frame, settings.mask);
  const View<const double> pixels =
      reader.read(settings.subtract ? "reference" : "image", reference);
  const Carrier carrier = settings.carrier ? *settings.carrier : find_carriers(pixels, 1)[0];
  state_ = std::make_unique<State>(frame, std::move(reader), with_crossing(carrier, pixels),
                                   settings.effort);
  if (settings.subtract)
    state_->reference.emplace(frame,
                              [&](const FringeMaps& maps) { state_->demodulate(pixels, maps); });
}

Demodulator::~Demodulator() = default;
Demodulator::Demodulator(Demodulator&&) noexcept = default;
Demodulator& Demodulator::operator=(Demodulator&&) noexcept = default;

Carrier Demodulator::carrier() const { return {state_->carrier.x, state_->carrier.y}; }

Report Demodulator::execute(AnyInput image, const FringeMaps& out) {
  State& s = *state_;
  const std::lock_guard lock(s.mutex);
  const View<const double> pixels = s.reader.read("image", image);
  require_maps(out, image);
  s.demodulate(pixels, out);
  finish_maps(out, s.reference ? &*s.reference : nullptr);
  return find_saturation(image);
}

void Demodulator::State::demodulate(View<const double> image, const FringeMaps& out) {
  sidebands.load(image);
  const auto background = sidebands.field({});
  for (Index y = 0; y < image.rows; ++y) {
    for (Index x = 0; x < image.cols; ++x) out.background[y][x] = background[y][x].real();
  }
  const auto field = sidebands.field(carrier);
  const auto kernels = simd::kernels<FringeKernels>();
  for (Index y = 0; y < image.rows; ++y) {
    kernels.to_polar(field[y], image.cols, 2, out.amplitude[y], out.phase[y]);
    for (Index x = 0; x < image.cols && sidebands.has_holes(); ++x) {
      if (std::isnan(image[y][x]))
        out.background[y][x] = out.amplitude[y][x] = out.phase[y][x] = NAN;
    }
  }
}

}  // namespace unshear
