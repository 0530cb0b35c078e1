// Every stage of the core on awkward sizes, at every vector width, for the sanitizers to watch.
#include <random>

#include "scene.hpp"

namespace {

std::minstd_rand generator(2);
Index between(Index low, Index high) { return low + generator() % (high - low + 1); }

template <class Call>
bool refuses(Call call) {
  try {
    call();
  } catch (const std::invalid_argument&) {
    return true;
  }
  return false;
}

template <class T>
void restoration(int route) {
  const Index rows = between(28, 45), cols = between(28, 45);
  const double sx = between(1, 6) * (generator() % 2 ? 1 : -1), sy = between(1, 6);
  const std::vector<Shear> shears[] = {
      {{sx, 0}, {0, sy}}, {{sx * 0.7, 0}, {0, sy * 0.9}}, {{3.1, sx / 2}, {-sx / 2, 3.1}}};
  const Frame<std::uint8_t> pupil = ellipse(rows, cols);
  Settings settings =
      settings_for(rows, cols, shears[route % 3],
                   route % 4 == 1 ? View<std::uint8_t>(pupil) : View<std::uint8_t>());
  settings.centered = generator() % 2;
  settings.reused = false;
  settings.smoothness.order = route % 2 ? 4 : Smoothness::kAuto;
  const Scene<T> scene(settings, generator() % 2);
  Plan<T>(settings).execute(scene.maps, scene.out, route % 5 == 0);
  CHECK(scene.error() < 1e-3);
  if (route % 3 == 2) return;
  settings.method = Method::origin_shift;
  settings.smooth_extension = generator() % 2;
  Plan<T>(settings).execute(scene.maps, scene.out);
  CHECK(scene.error() < 0.1);
}

// The wavefront need not be right here, but its differences must be the data.
template <class T>
void tiny_frame() {
  const Index rows = between(2, 20), cols = between(2, 40), sx = between(1, cols - 1),
              sy = between(1, rows - 1);
  const Settings settings = settings_for(rows, cols, {{double(sx), 0}, {0, double(sy)}});
  const Scene<T> scene(settings);
  Plan<T>(settings).execute(scene.maps, scene.out);
  CHECK(std::abs(scene.out[rows - 1][sx] - scene.out[rows - 1][0] - scene.maps[0][rows - 1][0]) <
        1e-3);
}

void slopes() {
  for (const Geometry geometry : {Geometry::southwell, Geometry::fried}) {
    const double at = geometry == Geometry::fried ? 0.5 : 0;
    const Frame<double> gx(21, 19, [=](double x, double) { return 2 * (x + at); }),
        gy(21, 19, [](double, double) { return 3; }), out(21, 19);
    Integrator<double>({.rows = 21, .cols = 19, .geometry = geometry}).execute(gx, gy, out);
    CHECK(error_of<double>(
              out, Frame<double>(21, 19, [](double x, double y) { return x * x + 3 * y; })) < 1e-9);
  }
}

template <class T>
void unwrapping(bool vortex) {
  const Frame<T> truth(33, 41, cubic), out(33, 41);
  const Frame<T> phase(33, 41, [&](double x, double y) {
    const double angle = cubic(x, y) + vortex * std::atan2(y - 9.5, x - 9.5);
    return x == 20 && y > 5 ? NAN : std::atan2(std::sin(angle), std::cos(angle));
  });
  unwrap<T>(phase, {}, out);
  CHECK(error_of<T>(out, truth) < (vortex ? 0.5 : 1e-6));
}

void sensing() {
  const Frame<double> out(75, 83);
  GratingSensor sensor(fringes_of(75, 83, level), {.shears = {4, 4}, .wavelength = 1});
  const Frame<double> image = fringes_of(75, 83, bump);
  image[3][70] = NAN;
  sensor.measure(image, false, out);
  CHECK(error_of<double>(out, Frame<double>(75, 83, bump)) < 0.05);
}

void zernike_terms() {
  const Scene<double> scene(settings_for(41, 70, {{3.5, 0}, {0, -2.5}}));
  const zernike::Fitter fitter({.rows = 41,
                                .cols = 70,
                                .maps = {{{3.5, 0}}, {{0, -2.5}}},
                                .terms = zernike::first_terms(10, zernike::Ordering::noll),
                                .obscuration = 0.2});
  double coefficients[10];
  CHECK(fitter.fit(scene.maps, coefficients) < 1e-10);
  fitter.evaluate(coefficients, scene.out);
  CHECK(scene.error() < 1e-10);
}

void bad_input() {
  CHECK(refuses([] { Plan<float>(settings_for(9, 9, {{9, 0}, {0, 1}})); }));
  CHECK(refuses([] { Plan<float>(settings_for(9, 9, {{1e300, 0}, {0, NAN}})); }));
  const Settings settings = settings_for(30, 30, {{3, 0}, {0, 3}});
  const Scene<double> scene(settings), spoiled(settings);
  spoiled.frames[0][7][29] = INFINITY;
  Plan<double> plan(settings);
  CHECK(refuses([&] { plan.execute(spoiled.maps, scene.out); }));
  CHECK(refuses([&] { plan.execute(scene.maps, scene.out.crop({0, 0, 29, 30})); }));
  Plan<double> moved = std::move(plan);
  moved.execute(scene.maps, scene.out);
  CHECK(scene.error() < 1e-12);
}

}  // namespace

int main() {
  for (const std::string& name : simd_levels()) {
    set_simd_level(name);
    for (int route = 0; route < 12; ++route) {
      (generator() % 2 ? restoration<float> : restoration<double>)(route);
      tiny_frame<float>();
      tiny_frame<double>();
    }
    for (const bool vortex : {false, true}) unwrapping<float>(vortex), unwrapping<double>(vortex);
    slopes();
    sensing();
    zernike_terms();
  }
  bad_input();
}
