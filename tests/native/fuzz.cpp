// Whatever its arguments, each entry point returns a result without infinity or refuses them, in
// time. Usage: fuzz [CASES [FIRST_SEED [LARGEST_SIDE]]]. The sanitizers watch the rest.
#include <unistd.h>

#include <unshear/unshear.h>
#include <bit>
#include <csignal>
#include <cstring>

#include "draw.hpp"

extern "C" [[gnu::weak]] void __sanitizer_set_death_callback(void (*)());

namespace {

// For small frames, under the sanitizers.
constexpr unsigned kSecondsPerCase = 60;
Index largest = 36;
char farewell[80];

void tell_seed() { static_cast<void>(!write(STDERR_FILENO, farewell, std::strlen(farewell))); }

template <class T>
Frame<T> blank(const Box& box) {
  return {box.rows, box.cols};
}

template <class T>
void check_result(View<T> result) {
  for (Index y = 0; y < result.rows; ++y) {
    for (Index x = 0; x < result.cols; ++x) CHECK(!std::isinf(result[y][x]));
  }
}

// Shears, masks and weights, and the memory that they point to.
struct Maps {
  Maps(Draw& draw, const Box& frame, Index count) : frame(frame) {
    const bool shared = draw.chance(0.7), weighted = draw.chance(0.2);
    for (const Shear shear : draw.shears(count, frame)) {
      masks.push_back(shared && !masks.empty() ? masks[0] : draw.mask(draw.or_another(frame)));
      settings.push_back({shear, masks.back()});
      if (!weighted) continue;
      const double range = draw.among({2.0, 1e4, 1e30});
      weights.emplace_back(frame.rows, frame.cols, [&](double, double) {
        return draw.chance(0.02) ? 0 : draw.logarithmic(1 / range, range);
      });
      settings.back().weights = weights.back();
    }
  }

  template <class T>
  std::vector<Frame<T>> measure(Draw& draw) const {
    std::vector<Frame<T>> found;
    const double scale = draw.magnitude<T>();
    for (const MapSettings& map : settings) {
      found.push_back(draw.spoiled<T>(draw.or_another(frame), scale, [&](double x, double y) {
        return cubic(x + map.shear.x, y + map.shear.y) - cubic(x, y);
      }));
    }
    return found;
  }

  Box frame;
  std::vector<Frame<std::uint8_t>> masks;
  std::vector<Frame<float>> weights;
  std::vector<MapSettings> settings;
};

template <class V, class T>
std::vector<View<V>> views(const std::vector<Frame<T>>& frames) {
  return {frames.begin(), frames.end()};
}

// A refusal must leave the object fit for its next frame.
template <class Call>
void twice(Call call) {
  try {
    call();
  } catch (const std::invalid_argument&) {
  }
  call();
}

template <class T>
void plans(Draw& draw) {
  const bool lines = draw.chance(0.1), spectral = draw.chance(0.3);
  Box frame = draw.shape(6, largest);
  if (lines && (!spectral || draw.chance(0.5))) frame.rows = 1;
  Maps maps(draw, frame, spectral ? 2 - lines : draw.among({1, 2, 2, 2, 2, 3, 4}));
  for (MapSettings& map : maps.settings) {
    if (spectral) map.weights = {};
    if (lines) map.shear.y = 0;
  }
  const Frame<std::uint8_t> flat = draw.mask(frame);
  Settings settings{
      .rows = frame.rows,
      .cols = frame.cols,
      .maps = maps.settings,
      .centered = draw.chance(0.3),
      .flat = maps.settings.size() == 1 ? View<std::uint8_t>(flat) : View<std::uint8_t>(),
      .method = spectral ? Method(draw.whole(1, 3)) : Method::least_squares,
      .smoothness = draw.smoothness(),
      .separate_rows = lines,
      .threads = draw.among({1, 1, 1, 2, 5}),
      .reused = draw.chance(0.5),
      .border_known = draw.chance(0.2),
      .find_nan = draw.chance(0.5),
      .fft = spectral ? Fft(draw.whole(0, 2)) : Fft::automatic,
      .poisson = draw.chance(0.8) ? Poisson::automatic : Poisson(draw.whole(1, 4))};
  settings.smooth_extension = spectral && settings.method != Method::resample && draw.chance(0.5);
  if (!spectral && !lines && draw.chance(0.2))
    settings.noise.sigma = draw.or_absurd(draw.among({0.0, 1e-3, 1.0}));
  settings.find_flat =
      settings.maps.size() == 1 && !settings.flat.data && !spectral && !lines && draw.chance(0.5);
  Plan<T> plan(settings);
  twice([&] {
    const auto measured = maps.measure<T>(draw);
    const Frame<T> out = blank<T>(draw.or_another(frame));
    std::vector<Frame<T>> residuals;
    for (size_t m = 0; m < measured.size(); ++m)
      residuals.push_back(blank<T>(draw.or_another(frame)));
    if (draw.chance(0.2)) plan.set_smoothness(draw.smoothness());
    if (!spectral && draw.chance(0.1)) plan.choose_smoothness(views<const T>(measured), out);
    quality_warnings(draw.chance(0.2)
                         ? plan.diagnose(views<const T>(measured), out, views<T>(residuals))
                         : plan.execute(views<const T>(measured), out, draw.chance(0.3)));
    check_result<T>(out);
    CHECK(!plan.route().empty());
  });
}

template <class T>
void slopes(Draw& draw) {
  const Box frame = draw.shape(2, largest);
  const Maps maps(draw, frame, 2);
  Integrator<T> integrator({frame.rows,
                            frame.cols,
                            Geometry(draw.whole(0, 1)),
                            {maps.masks[0], maps.masks[1]},
                            draw.chance(0.5),
                            draw.chance(0.5)});
  twice([&] {
    const auto measured = maps.measure<T>(draw);
    const Frame<T> out = blank<T>(draw.or_another(frame));
    integrator.execute(measured[0], measured[1], out);
    check_result<T>(out);
  });
}

template <class T>
void model(Draw& draw) {
  const Box frame = draw.shape(6, largest);
  const Maps maps(draw, frame, 2);
  const std::array shears{maps.settings[0].shear, maps.settings[1].shear};
  const std::vector out{blank<T>(frame), blank<T>(draw.or_another(frame))};
  const bool centered = draw.chance(0.5);
  if (draw.chance(0.6))
    return differences<T>(draw.spoiled<T>(frame, draw.magnitude<T>(), cubic), shears, centered,
                          views<T>(out));
  if (draw.chance(0.5)) {
    frame_of(std::array{frame, draw.or_another(frame)}, shears, centered);
    return mark_missing<T>(views<const T>(maps.measure<T>(draw)), maps.settings, centered,
                           views<T>(out));
  }
  const auto measured = maps.measure<double>(draw);
  CHECK(!(relative_error(*measured[0].storage, *measured[1].storage) < 0));
  estimate_shear(measured[0], measured[1], shears, centered, draw.chance(0.5));
}

void spectral_steps(Draw& draw) {
  const Box frame = draw.shape(2, largest);
  const Index shear = draw.whole(-1, frame.cols), periods = draw.whole(0, 5);
  const auto lines = [&] {
    return draw.spoiled<double>(draw.or_another(frame), draw.magnitude<double>(), cubic);
  };
  const auto out = [&](Index cols) {
    return blank<double>(draw.or_another({0, 0, std::max<Index>(cols, 1), frame.rows}));
  };
  std::vector<spectral::Complex> spectrum(std::abs(shear) * periods + draw.chance(0.05));
  switch (draw.whole(0, 3)) {
    case 0:
      return spectral::smooth_extension(lines(), out(draw.whole(frame.cols - 1, 2 * frame.cols)));
    case 1:
      return spectral::natural_extension(lines(), shear,
                                         out(shear > 0 ? (frame.cols / shear + 1) * shear : 1));
    case 2:
      return spectral::solve_pistons(lines(), lines(), draw.chance(0.5), out(frame.cols),
                                     out(frame.cols));
  }
  spectral::transfer_function(shear, spectrum);
  const double scale = draw.magnitude<double>();
  for (spectral::Complex& bin : spectrum) bin *= scale * draw.or_absurd(draw.real(-1, 1));
  spectral::interpolate(spectrum, shear, draw.or_absurd(spectral::origin_shift(spectrum, shear)),
                        draw.chance(0.5));
}

template <class T>
void unwrapping(Draw& draw) {
  const Box frame = draw.shape(2, largest);
  const Frame<T> out = blank<T>(draw.or_another(frame));
  const Frame<float> quality =
      draw.spoiled<float>(draw.or_another(frame), draw.magnitude<float>(), cubic);
  unwrap<T>(draw.spoiled<T>(
                frame, draw.chance(0.5) ? draw.logarithmic(1, 1e6) : draw.magnitude<T>(), cubic),
            draw.chance(0.5) ? View<float>(quality) : View<float>(), out);
  check_result<T>(out);
}

void fitters(Draw& draw) {
  const Box frame = draw.shape(6, largest);
  Maps maps(draw, frame, draw.whole(1, 3));
  if (draw.chance(0.5)) maps.settings[0].shear = {};
  const auto measured = maps.measure<double>(draw);
  zernike::FitSettings settings{
      .rows = frame.rows,
      .cols = frame.cols,
      .maps = maps.settings,
      .centered = draw.chance(0.5),
      .terms = zernike::first_terms(int(draw.whole(0, 30)), zernike::Ordering(draw.whole(0, 2))),
      .obscuration = draw.or_absurd(draw.among({0.0, 0.0, draw.real(0, 1), 1 - 1e-12}))};
  if (draw.chance(0.1)) settings.terms.push_back({int(draw.whole(-1, 60)), int(draw.whole(-9, 9))});
  if (draw.chance(0.5))
    settings.pupil = {draw.or_absurd(draw.real(-9, frame.cols)), draw.real(-9, frame.rows),
                      draw.or_absurd(draw.logarithmic(0.5, 1e3))};
  if ((settings.legendre = draw.chance(0.25))) {
    settings.terms = zernike::first_terms(int(draw.whole(1, 30)), zernike::Ordering::legendre);
    settings.obscuration = 0;
    if (settings.pupil) settings.pupil->half_height = draw.or_absurd(draw.logarithmic(0.5, 1e3));
  }
  if (draw.chance(0.7)) settings.nan_from = views<const double>(measured);
  const zernike::Fitter fitter(settings);
  fitter.coverage(blank<std::uint8_t>(frame));
  std::vector<double> coefficients(settings.terms.size() + draw.chance(0.02));
  CHECK(fitter.fit(views<const double>(measured), coefficients) >= 0);
  fitter.evaluate(coefficients, blank<double>(draw.or_another(frame)));
}

// Frames of two carriers, in any type, partly dark and spoiled.
struct Camera {
  explicit Camera(Draw& draw)
      : frame(draw.shape(16, 2 * largest)),
        carriers{draw.carrier(), draw.carrier()},
        mask(draw.mask(draw.or_another(frame))) {
    if (draw.chance(0.6)) carriers[1] = {-carriers[0].y, carriers[0].x};
    if (draw.chance(0.5)) mask.data = nullptr;
  }

  AnyInput expose(Draw& draw) {
    const Box shape = draw.or_another(frame);
    const Frame<std::uint8_t> beam = draw.mask(shape);
    const bool finite_beam = beam.data && draw.chance(0.5);
    const double height = draw.among({0.0, 0.3, 30.0}),
                 visibility = draw.among({1.0, 1.0, 0.3, 0.0});
    const auto light = [&](double x, double y) {
      double value = !finite_beam || beam[Index(y)][Index(x)];
      for (const Carrier c : carriers)
        value *=
            1 + visibility *
                    std::cos(6.283185 * (c.x * x + c.y * y + step + height * bump(2 * x, 2 * y)));
      return value;
    };
    const auto counts = [&]<class T>(T) {
      const double least = std::numeric_limits<T>::min(),
                   most = std::min(0x1p62, double(std::numeric_limits<T>::max()));
      const double gain = draw.logarithmic(1, most), odd = draw.among({0.0, 0.0, 0.002, 0.1});
      return keep(Frame<T>(shape.rows, shape.cols, [&](double x, double y) {
        return draw.chance(odd) ? draw.among({least, most})
                                : std::fmin(gain * light(x, y) + draw.real(0, 3), most);
      }));
    };
    switch (draw.whole(0, 9)) {
      case 0:
        return counts(std::uint8_t());
      case 1:
        return counts(std::uint32_t());
      case 2:
        return draw.chance(0.5) ? counts(std::int16_t()) : counts(std::int64_t());
      case 3:
        return counts(std::int32_t());
      case 4:
      case 5:
        return counts(std::uint16_t());
      case 6:
      case 7:
        return keep(draw.spoiled<float>(shape, draw.magnitude<float>(), light));
      default:
        return keep(draw.spoiled<double>(shape, draw.magnitude<double>(), light));
    }
  }

  template <class T>
  AnyInput keep(const Frame<T>& image) {
    kept.push_back(image.storage);
    return image;
  }

  Box frame;
  Carrier carriers[2];
  // In turns.
  double step = 0;
  Frame<std::uint8_t> mask;
  std::vector<std::shared_ptr<void>> kept;
};

void demodulation(Draw& draw) {
  Camera camera(draw);
  const Box frame = camera.frame;
  const Frame<double> a = blank<double>(frame), b = blank<double>(draw.or_another(frame)),
                      psi = blank<double>(frame);
  const Frame<std::uint8_t> valid = blank<std::uint8_t>(draw.or_another(frame));
  if (draw.chance(0.2)) {
    std::vector<AnyInput> frames;
    std::vector<double> steps;
    for (Index k = draw.whole(2, 5); k > 0; --k)
      frames.push_back(camera.expose(draw)), steps.push_back(draw.or_absurd(draw.real(0, 7)));
    phase_steps(frames, steps, std::span(frames).first(draw.chance(0.5) * frames.size()),
                {a, b, psi, valid});
    return;
  }
  DemodulatorSettings settings{.mask = camera.mask, .subtract = draw.chance(0.5)};
  if (draw.chance(0.7)) settings.carrier = camera.carriers[0];
  Demodulator demodulator =
      draw.chance(0.2)
          ? Demodulator(frame.rows, frame.cols, std::span(camera.carriers, draw.whole(0, 2)))
          : Demodulator(camera.expose(draw), settings);
  twice([&] { demodulator.execute(camera.expose(draw), {a, b, psi, valid}); });
  check_result<double>(psi);
  find_overlap(a, b, draw.or_absurd(draw.logarithmic(0.1, 100)), valid);
}

void shear_plates(Draw& draw) {
  Camera camera(draw);
  if (draw.chance(0.7)) {
    const double period = draw.logarithmic(2.5, double(camera.frame.rows + 3));
    camera.carriers[0] = {draw.real(-1, 1) / period, 1 / period}, camera.carriers[1] = {};
  }
  PlateSettings settings{.wavelength = draw.or_absurd(5e-7),
                         .pixel_size = draw.or_absurd(1e-5),
                         .direction = draw.or_absurd(draw.among({0.0, draw.real(-3, 3)})),
                         .find_shear = draw.chance(0.05),
                         .find_direction = draw.chance(0.1),
                         .pair = PlatePair(draw.whole(0, 2)),
                         .mask = camera.mask};
  if (!settings.find_shear)
    settings.shear = draw.or_absurd(draw.sign() * draw.length(camera.frame.cols));
  for (Index n = draw.whole(-2, 2), which = 0; which < n; ++which) {
    if (draw.chance(0.5)) settings.references[which] = camera.expose(draw);
    if (draw.chance(0.5)) settings.carriers[which] = draw.carrier();
  }
  const ShearPlate plate(settings);
  const Frame<double> a = blank<double>(camera.frame),
                      b = blank<double>(draw.or_another(camera.frame));
  const AnyInput images[] = {camera.expose(draw), camera.expose(draw)};
  if (draw.chance(0.4)) {
    plate.measure(std::span(images).first(draw.whole(1, 2)), a);
  } else {
    PlateReading reading;
    plate.read(images[draw.chance(0.1) ? best_channel(images) : 0], draw.chance(0.2), &reading,
               {a, b});
  }
  check_result<double>(a);
}

void scans(Draw& draw) {
  Camera camera(draw);
  std::vector<AnyInput> frames;
  for (Index k = 2 * draw.whole(2, 7); k > 0; --k) {
    camera.step = draw.real(0, 1);
    frames.push_back(camera.expose(draw));
  }
  const size_t count = frames.size() / 2;
  const Scan both[] = {
      {std::span(frames).first(count), std::span(frames).last(count), draw.or_absurd(0)},
      {std::span(frames).last(count), std::span(frames).first(count), draw.real(0, 3)}};
  const Frame<double> wavefront = blank<double>(camera.frame),
                      other = blank<double>(draw.or_another(camera.frame));
  measure_scans(std::span(both).first(draw.whole(1, 2)),
                {.wavelength = draw.or_absurd(1e-10),
                 .shear = draw.or_absurd(draw.logarithmic(0.01, 8)),
                 .estimate = draw.chance(0.5),
                 .mask = camera.mask,
                 .dark = draw.or_absurd(0)},
                {.wavefront = wavefront, .transmission = other});
  check_result<double>(wavefront);
}

void sensors(Draw& draw) {
  Camera camera(draw);
  const Index side = std::min(camera.frame.rows, camera.frame.cols);
  const double shear =
      draw.chance(0.3) ? draw.logarithmic(1e-3, side / 2.0) : draw.length(side / 2 + 1);
  SensorSettings settings{
      .shears = {shear, draw.chance(0.8) ? shear : draw.or_absurd(draw.length(side))},
      .wavelength = draw.or_absurd(draw.logarithmic(1e-12, 1e3)),
      .dark = draw.or_absurd(draw.among({0.0, 0.0, 100.0})),
      .downsample = draw.chance(0.7) ? 1 : Index(draw.logarithmic(1, side + 1)),
      .smoothness = draw.smoothness(),
      .threads = draw.among({1, 1, 3}),
      .mask = camera.mask,
      .saturation = draw.or_absurd(draw.among({0.0, 0.0, 3.0}))};
  if (draw.chance(0.7)) std::ranges::copy(camera.carriers, settings.carriers);
  if (draw.chance(0.15)) settings.carriers[1] = {};
  if (draw.chance(0.1)) settings.dark_frame = camera.expose(draw);
  if (draw.chance(0.2)) {
    settings.absolute = true;
    settings.period = draw.chance(0.5) ? 0 : draw.or_absurd(draw.logarithmic(1, 30));
  }
  if (draw.chance(0.2)) {
    settings.shears[0] = settings.shears[1] = 0;
    settings.distance = draw.or_absurd(4 * shear / settings.wavelength);
    settings.pixel_size = draw.or_absurd(1), settings.relay = draw.or_absurd(draw.real(0.5, 2));
    settings.pitch = draw.or_absurd(draw.among({0.0, 4.0}));
  }
  GratingSensor sensor(camera.expose(draw), settings);
  const auto result = [&] {
    return blank<double>(draw.or_another(
        {0, 0, camera.frame.cols / settings.downsample, camera.frame.rows / settings.downsample}));
  };
  twice([&] {
    const Frame<double> out = result(), first = result(), second = result();
    const View<double> residuals[] = {first, second};
    const AnyInput image = camera.expose(draw);
    const Frame<float> narrow = blank<float>({0, 0, out.cols, out.rows});
    const Frame<std::uint8_t> valid = blank<std::uint8_t>({0, 0, out.cols, out.rows});
    const SensorMaps all{.wavefront = narrow,
                         .dark_field = {{}, first},
                         .differences = {second, out},
                         .valid = valid};
    quality_warnings(draw.chance(0.2)   ? sensor.transmission(image, out)
                     : draw.chance(0.3) ? sensor.measure_all(image, draw.chance(0.5), all)
                     : draw.chance(0.3) ? sensor.diagnose(image, draw.chance(0.5), out, residuals)
                                        : sensor.measure(image, draw.chance(0.5), out));
  });
}

void levelling(Draw& draw) {
  const Box frame = draw.shape(4, 2 * largest);
  const Frame<float> w =
      draw.spoiled<float>(frame, draw.magnitude<float>(), draw.chance(0.5) ? cubic : level);
  remove_plane<float>(w, draw.mask(draw.or_another(frame)), draw.chance(0.5),
                      blank<float>(draw.or_another(frame)));
}

void figures(Draw& draw) {
  const Box frame = draw.shape(4, 2 * largest);
  const Frame<double> w = draw.spoiled<double>(frame, draw.magnitude<double>(), cubic);
  const Frame<float> light =
      draw.spoiled<float>(draw.or_another(frame), draw.magnitude<float>(), level);
  const metrics::Beam beam{View<const double>(w),
                           draw.chance(0.5) ? AnyInput(View<const float>(light)) : AnyInput(),
                           draw.or_absurd(0.5), draw.or_absurd(1), draw.chance(0.5)};
  Report report;
  if (draw.chance(0.5)) {
    metrics::curvature(beam);
    const double ratio = metrics::strehl(beam, report);
    CHECK(ratio >= 0 && ratio < 1 + 1e-9);
    metrics::psf(
        beam, blank<double>({0, 0, frame.cols + draw.whole(0, 20), frame.rows + draw.whole(0, 9)}));
    return;
  }
  const Frame<std::uint8_t> flat = draw.mask(draw.or_another(frame));
  metrics::thickness<double>(w, draw.or_absurd(-1e-6), {flat, draw.chance(0.3)},
                             blank<double>(frame));
  metrics::optical_volume<double>(w, beam.pixel_size, draw.mask(frame), {flat}, report);
}

// What the C API adds to the C++ one: types, strides, sizes and choices as plain numbers.
void c_arguments(Draw& draw) {
  const Box frame = draw.shape(6, 12);
  const Frame<double> memory(3 * frame.rows, frame.cols, cubic);
  const auto number = [&](int usual) { return draw.chance(0.9) ? usual : int(draw.whole(-2, 9)); };
  const auto array = [&](Index n) {
    const Index stride = draw.chance(0.9) ? 0 : draw.whole(0, 8 * frame.cols);
    return unshear_output{memory[n * frame.rows], number(UNSHEAR_FLOAT64),
                          draw.chance(0.95) ? frame.rows : draw.whole(-1, frame.rows), frame.cols,
                          stride};
  };
  const auto input = [&](Index n) { return std::bit_cast<unshear_input>(array(n)); };
  const unshear_map maps[] = {{1, 0, draw.chance(0.1) ? input(0) : unshear_input{}},
                              {0, 2, {}, draw.chance(0.1) ? input(1) : unshear_input{}}};
  const unshear_plan_options options{
      .size = draw.chance(0.9) ? sizeof options : draw.whole(0, sizeof options + 8),
      .rows = frame.rows,
      .cols = frame.cols,
      .maps = maps,
      .map_count = std::min(number(2), 2),
      .type = number(0),
      .method = number(0),
      .order = number(0),
      .reweight = number(0),
      .threads = number(0),
      .find_nan = number(0),
      .fft = number(0),
      .effort = -(number(0) != 0)};
  unshear_plan* plan;
  unshear_report report;
  const unshear_input inputs[] = {input(0), input(1)};
  const unshear_output residuals[] = {array(2), array(1)};
  for (const unshear_status status :
       {unshear_plan_create(&options, &plan),
        unshear_plan_execute(plan, inputs, std::min(number(2), 2), array(draw.whole(1, 2)),
                             &report),
        unshear_plan_diagnose(plan, inputs, 2, array(2), draw.chance(0.5) ? residuals : nullptr,
                              &report),
        unshear_unwrap(inputs[0], nullptr, array(2))}) {
    CHECK(status == UNSHEAR_OK || status == UNSHEAR_INVALID_ARGUMENT ||
          status == UNSHEAR_NOT_FINITE);
  }
  unshear_plan_destroy(plan);
}

struct Entry {
  const char* name;
  void (*run)(Draw&);
  int weight, accepted = 0, tried = 0;
};

}  // namespace

int main(int count, char** arguments) {
  const auto argument = [&](int n, long usual) {
    return n < count ? std::atol(arguments[n]) : usual;
  };
  const long cases = argument(1, 450), first = argument(2, 0);
  largest = argument(3, largest);
  Entry entries[] = {{"Plan<double>", plans<double>, 5},
                     {"Plan<float>", plans<float>, 4},
                     {"Integrator<double>", slopes<double>, 1},
                     {"Integrator<float>", slopes<float>, 1},
                     {"model, double", model<double>, 1},
                     {"model, float", model<float>, 1},
                     {"spectral", spectral_steps, 1},
                     {"unwrap<double>", unwrapping<double>, 1},
                     {"unwrap<float>", unwrapping<float>, 1},
                     {"Fitter", fitters, 2},
                     {"demodulation", demodulation, 2},
                     {"GratingSensor", sensors, 5},
                     {"ShearPlate", shear_plates, 2},
                     {"measure_scans", scans, 1},
                     {"remove_plane", levelling, 1},
                     {"metrics", figures, 1},
                     {"C arguments", c_arguments, 1}};
  std::vector<Entry*> turns;
  for (Entry& entry : entries) turns.insert(turns.end(), entry.weight, &entry);
  if (__sanitizer_set_death_callback) __sanitizer_set_death_callback(tell_seed);
  std::atexit(tell_seed);
  for (const int signal : {SIGALRM, SIGABRT})
    std::signal(signal, [](int) { tell_seed(), _exit(1); });

  for (long seed = first; seed < first + cases; ++seed) {
    Entry& entry = *turns[seed % turns.size()];
    std::snprintf(farewell, sizeof farewell, "%s failed or hung: fuzz 1 %ld %td\n", entry.name,
                  seed, largest);
    alarm(kSecondsPerCase * unsigned(1 + largest / 50));
    Draw draw(static_cast<unsigned>(seed));
    set_simd_level(simd_levels()[draw.whole(0, 5) % simd_levels().size()]);
    ++entry.tried;
    try {
      entry.run(draw);
      ++entry.accepted;
    } catch (const std::invalid_argument&) {
    }
  }
  std::ranges::fill(farewell, 0);
  for (const Entry& entry : entries) {
    std::printf("%-20s %d of %d accepted\n", entry.name, entry.accepted, entry.tried);
    // Refusing everything would pass too.
    CHECK(entry.tried < 40 || 20 * entry.accepted > entry.tried);
  }
}
