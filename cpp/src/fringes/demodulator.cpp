#include <mutex>

#include "base/flags.hpp"
#include "base/fork_safe_mutex.hpp"
#include "fringes/camera_frame.hpp"
#include "fringes/carriers.hpp"
#include "fringes/fringe_maps.hpp"
#include "fringes/phase_rows.hpp"
#include "fringes/sidebands.hpp"
#include "platform/denormals.hpp"
#include "resample/enlarger.hpp"
#include "resample/margin.hpp"
#include "unshear/limits.hpp"

namespace unshear {
namespace {

// In periods of the clearance: on this grid, interpolation keeps the whole band.
constexpr double kFineStep = 0.62;

// The carrier, and the other one of a cross grating, whose fringes are continued at the borders
// too.
Lattice with_crossing(Point carrier, const Spectrum& spectrum) {
  const auto gap = [&](Point c) {
    return std::min((carrier - c).length(), (carrier + c).length());
  };
  try {
    CarrierDoubts ignored;
    const Lattice pair = choose_carriers(spectrum, 2, ignored);
    if (std::min(gap(pair[0]), gap(pair[1])) < 0.2 * carrier.length())
      return {carrier, pair[gap(pair[0]) < gap(pair[1])]};
  } catch (const std::invalid_argument&) {
    // It is no cross grating.
  }
  return carrier;
}

// The sideband on a coarse grid, and from there at every pixel.
template <class T>
class Demodulation {
 public:
  // `reference` may have no data.
  Demodulation(const Box& frame, const Lattice& carriers, View<const std::uint8_t> mask,
               AnyInput reference)
      : sidebands_(
            frame, carriers,
            {.step = std::max<Index>(floor_of(kFineStep / carriers.checked(frame).clearance()), 1),
             .wanted = 1,
             .mask = mask}),
        margin_(sidebands_.grid()),
        rows_({0, 0, frame.cols, 4}, 0) {
    const Image<std::uint8_t> known(sidebands_.grid().rows, sidebands_.grid().cols);
    fill(known, 1);
    margin_.plan(known);
    for (int n = 0; n < 3; ++n)
      enlargers_.emplace_back(sidebands_.grid(), sidebands_.to_grid(), frame, 1);
    if (!reference.data) return;
    const Image<double> background(frame.rows, frame.cols), amplitude(frame.rows, frame.cols),
        phase(frame.rows, frame.cols);
    Image<std::uint8_t> valid(frame.rows, frame.cols);
    const FringeMaps maps{background, amplitude, phase, valid};
    demodulate("reference", reference, maps);
    reference_has_fringes_ = mark_fringes(maps);
    reference_phase_ = Bordered<T>(frame, 0, 0);
    each_pixel(frame, [&](Index x, Index y) { reference_phase_[y][x] = T(phase[y][x]); });
    reference_valid_ = std::move(valid);
  }

  Report execute(AnyInput image, const FringeMaps& out) {
    const Report report{.saturation = demodulate("image", image, out)};
    finish_validity(out, reference_valid_, reference_has_fringes_);
    return report;
  }

 private:
  Saturation demodulate(const char* name, AnyInput image, const FringeMaps& out) {
    PaddedFrame<T>& frame = sidebands_.frame();
    const Saturation saturation = frame.load(name, image, 8 * kQuickSurvey, 0, pool_);
    const FlushDenormals flush;
    sidebands_.continue_fringes(pool_);
    sidebands_.filter(true, pool_, [](Index, Index) {});
    const View<T> planes[] = {sidebands_.real(0), sidebands_.imaginary(0), sidebands_.level()};
    for (int n = 0; n < 3; ++n) margin_.extend(planes[n], 3), enlargers_[n].load(planes[n], pool_);
    const double unit = 1 / frame.scale(), centre = frame.centre();
    for (Index y = 0; y < image.rows; ++y) {
      for (int n = 0; n < 3; ++n) enlargers_[n].row(y, rows_[n]);
      kernels_.to_maps(rows_[0], rows_[1], reference_phase_.data ? reference_phase_[y] : rows_[3],
                       image.cols, 2 * unit, out.amplitude[y], out.phase[y]);
      std::transform(rows_[2], rows_[2] + image.cols, out.background[y],
                     [=](T level) { return centre + unit * level; });
      each_run(frame.missing(y), frame.missing(y) ? image.cols : 0, [&](Index begin, Index end) {
        for (const View<double>& map : {out.background, out.amplitude, out.phase})
          std::fill(map[y] + begin, map[y] + end, NAN);
      });
    }
    return saturation;
  }

  PhaseKernels<T> kernels_ = simd::kernels<PhaseKernels<T>>();
  ThreadPool pool_{1};
  Sidebands<T> sidebands_;
  Margin margin_;
  Vector<Enlarger<T>> enlargers_;
  // A row of each plane, and one of zeros.
  Bordered<T> rows_;
  Bordered<T> reference_phase_;
  Image<std::uint8_t> reference_valid_;
  bool reference_has_fringes_ = true;
};

}  // namespace

struct Demodulator::State {
  State(const Box& frame, const Lattice& carriers, View<const std::uint8_t> given_mask,
        AnyInput reference)
      : frame(frame), carriers(carriers.checked(frame)), mask(given_mask), reference(reference) {}

  // Each precision is prepared when a frame first needs it.
  template <class Use>
  auto in_precision_of(PixelType type, Use use) {
    const auto prepared = [&](auto& demodulation) -> auto& {
      if (!demodulation)
        demodulation.emplace(frame, carriers, mask.view().as<const std::uint8_t>(),
                             reference.view());
      return *demodulation;
    };
    return type == PixelType::float64 ? use(prepared(in_double)) : use(prepared(in_float));
  }

  Box frame;
  Lattice carriers;
  FrameCopy mask, reference;
  Report reference_report;
  std::optional<Demodulation<float>> in_float;
  std::optional<Demodulation<double>> in_double;
  ForkSafeMutex mutex;
};

Demodulator::Demodulator(Index rows, Index cols, std::span<const Carrier> carriers, Effort) {
  require_frame(rows, cols);
  require(!carriers.empty(), "there is no carrier");
  // The nearest of the others sets the band.
  const Point first{carriers[0].x, carriers[0].y};
  Lattice lattice(first);
  for (const Carrier c : carriers.subspan(1)) {
    const Lattice pair(first, {c.x, c.y});
    if (pair.checked({0, 0, cols, rows}).clearance() < lattice.clearance() || lattice.count() == 1)
      lattice = pair;
  }
  state_ = std::make_unique<State>(Box{0, 0, cols, rows}, lattice, View<const std::uint8_t>(),
                                   AnyInput());
}

Demodulator::Demodulator(AnyInput reference, const DemodulatorSettings& settings) {
  if (settings.carrier) require_carrier(*settings.carrier);
  Report report;
  const Lattice carriers = [&] {
    const Spectrum spectrum(
        read_frame<double>(settings.subtract ? "reference" : "image", reference, settings.mask));
    return with_crossing(settings.carrier ? Point{settings.carrier->x, settings.carrier->y}
                                          : choose_carriers(spectrum, 1, report.carriers)[0],
                         spectrum);
  }();
  state_ = std::make_unique<State>(Extent(reference).frame(), carriers, settings.mask,
                                   settings.subtract ? reference : AnyInput());
  state_->reference_report = report;
  state_->in_precision_of(reference.type, [](auto&) {});
}

Demodulator::~Demodulator() = default;
Demodulator::Demodulator(Demodulator&&) noexcept = default;
Demodulator& Demodulator::operator=(Demodulator&&) noexcept = default;

Carrier Demodulator::carrier() const { return {state_->carriers[0].x, state_->carriers[0].y}; }
const Report& Demodulator::reference_report() const { return state_->reference_report; }

Report Demodulator::execute(AnyInput image, const FringeMaps& out) {
  require_like_reference("image", image, state_->frame);
  require_maps(out, image);
  const std::lock_guard lock(state_->mutex);
  return state_->in_precision_of(image.type, [&](auto& own) { return own.execute(image, out); });
}

}  // namespace unshear
