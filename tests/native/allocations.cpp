// A real-time plan or sensor allocates nothing and takes no lock, from its first frame on.
#include <dlfcn.h>
#include <pthread.h>

#include <random>

#include "scene.hpp"

namespace {

long allocations = 0, locks = 0, held = 0;

}  // namespace

// AddressSanitizer sees every kind of allocation, FFTW's too.
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*, size_t),
                                                         void (*)(const volatile void*));
extern "C" size_t __sanitizer_get_allocated_size(const volatile void*);

extern "C" int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
  static const auto next =
      reinterpret_cast<int (*)(pthread_mutex_t*)>(dlsym(RTLD_NEXT, "pthread_mutex_lock"));
  ++locks;
  return next(mutex);
}

namespace {

// Returns whether the plan claims to be real-time.
template <class T>
bool keeps_its_word(const Settings& settings) {
  const Scene<T> scenes[] = {Scene<T>(settings), Scene<T>(settings, false)};
  Plan<T> plan(settings);
  if (!plan.realtime()) return false;
  for (const Scene<T>& scene : scenes) {
    const long before = allocations + locks;
    plan.execute(scene.maps, scene.out);
    CHECK(allocations + locks == before);
    CHECK(scene.error() < (settings.method == Method::least_squares ? 0.02 : 10));
  }
  return true;
}

void check_both_types(const Settings& settings) {
  std::printf("%td x %td, shear %g, method %d, mask %d\n", settings.rows, settings.cols,
              settings.maps[0].shear.x, int(settings.method), !!settings.maps[0].mask.data);
  CHECK(settings.cols % 2 ? keeps_its_word<float>(settings) : keeps_its_word<double>(settings));
}

void sizes_and_methods() {
  std::minstd_rand random(1);
  // Primes, and lines with a prime factor too large for a butterfly.
  std::vector<std::pair<Index, Index>> shapes{{64, 64}, {97, 53}, {31, 386}, {203, 37}};
  while (shapes.size() < 14) shapes.emplace_back(30 + random() % 50, 30 + random() % 50);
  for (const auto& [rows, cols] : shapes) {
    const double sx = cols > 200 ? 2 : 1 + random() % 7, sy = rows > 200 ? 2 : 1 + random() % 7;
    const Frame<std::uint8_t> pupil = ellipse(rows, cols);
    for (const bool masked : {false, true}) {
      Settings settings = settings_for(rows, cols, {{sx, 0}, {0, -sy}},
                                       masked ? View<std::uint8_t>(pupil) : View<std::uint8_t>());
      for (const Method method :
           {Method::least_squares, Method::origin_shift, Method(2 + rows % 2)}) {
        settings.method = method;
        check_both_types(settings);
      }
    }
  }
}

void other_routes() {
  const Frame<std::uint8_t> slit(47, 52, [](double x, double) { return x < 20 || x > 22; });
  check_both_types(settings_for(47, 52, {{5, 0}, {0, 5}}, slit));
  check_both_types(settings_for(47, 53, {{3.4, 0}, {0, 4.7}}));
  check_both_types(settings_for(47, 52, {{3.9, 2.4}, {-2.4, 3.9}}));
  check_both_types(settings_for(50, 56, {{3, 0}, {0, 3}, {5, 0}, {0, 5}}));
  check_both_types(settings_for(30, 32, {{3.3, 0}, {0, 3.3}, {2.2, 2.2}}));
  // Too large to factorise.
  const Frame<std::uint8_t> pupil = ellipse(340, 350);
  Settings large = settings_for(340, 350, {{1, 0}, {0, 1}}, pupil);
  const Frame<float> weights(340, 350, [](double x, double y) { return 2 + std::sin(x * y); });
  large.maps[0].weights = weights;
  check_both_types(large);
  const Frame<std::uint8_t> small = ellipse(60, 70);
  Settings embedded = settings_for(60, 70, {{2, 0}, {0, 2}}, small);
  embedded.poisson = Poisson::capacitance_matrix;
  check_both_types(embedded);
  for (const View<std::uint8_t> mask : {View<std::uint8_t>(), View<std::uint8_t>(slit)}) {
    for (const std::vector<Shear>& shears :
         {std::vector<Shear>{{5, 0}, {0, 5}}, {{3.4, 0}, {0, 4.7}}}) {
      Settings filtering = settings_for(47, 52, shears, mask);
      filtering.noise.sigma = 0.01;
      check_both_types(filtering);
      std::ranges::fill(filtering.noise.fixed.emplace().signal, 1e4F);
      check_both_types(filtering);
    }
  }
  Settings reweighted = settings_for(47, 52, {{5, 0}, {0, 5}});
  reweighted.smoothness.reweight = 2;
  check_both_types(reweighted);
}

void what_is_not_promised() {
  Settings settings = settings_for(40, 44, {{5, 0}, {0, 5}});
  settings.threads = 2;
  CHECK(!Plan<double>(settings).realtime());
  settings.threads = 1;
  settings.smoothness = {};
  const Scene<double> scene(settings, false);
  Plan<double> plan(settings);
  CHECK(!plan.realtime());
  plan.set_smoothness({6, 0});
  CHECK(plan.realtime());
  const long before = allocations;
  plan.execute(scene.maps, scene.out);
  CHECK(allocations == before);
}

// The beam moves and changes its shape, with noise, hits and gaps that are new in every frame.
void sensors(double shear) {
  constexpr Index kRows = 130, kCols = 151;
  std::minstd_rand random(2);
  const auto expose = [&](double height, double centre, double radius, Index gap) {
    const Frame<double> light =
        fringes_of(kRows, kCols, [=](double x, double y) { return height * bump(x - 30, y - 30); });
    return Frame<std::int32_t>(kRows, kCols, [&](double x, double y) -> double {
      if (Index(x) / 4 == gap) return -1;
      if (random() % 3000 == 0) return 60000;
      return 500 * light[Index(y)][Index(x)] * (std::hypot(x - centre, y - 65) < radius) +
             random() % 40;
    });
  };
  GratingSensor sensor(expose(0, 75, 200, -1), {.shears = {shear, shear}, .wavelength = 1});
  CHECK(sensor.realtime());
  const Frame<float> w(kRows, kCols), other(kRows, kCols), third(kRows, kCols);
  const Frame<std::uint8_t> valid(kRows, kCols);
  for (int n = 0; n < 12; ++n) {
    const Frame<std::int32_t> image =
        expose(n == 7 ? 9 : 0.5, 70 + n, n % 4 ? 40 + 3 * n : 200, n % 3 ? -1 : n + 9);
    SensorMaps maps{.wavefront = w};
    if (n % 2) maps = {.wavefront = w, .transmission = other, .residuals = {third}, .valid = valid};
    const long before = allocations + locks;
    sensor.measure_all(image, n > 5, maps);
    CHECK(allocations + locks == before);
    CHECK(n > 5 || shear != 4 || std::abs(w[65][70] - w[65][100] - 0.5) < 0.05);
  }
}

void slopes_phases_and_terms() {
  constexpr Index kRows = 50, kCols = 61;
  const Frame<std::uint8_t> pupil = ellipse(kRows, kCols);
  const Frame<double> gx(kRows, kCols, [](double, double) { return 2; }), gy(kRows, kCols),
      out(kRows, kCols);
  const auto is_quiet = [](auto call) {
    const long before = allocations + locks;
    call();
    return allocations + locks == before;
  };
  for (const View<std::uint8_t> mask : {View<std::uint8_t>(), View<std::uint8_t>(pupil)}) {
    for (const Geometry geometry : {Geometry::southwell, Geometry::fried}) {
      Integrator<double> integrator({kRows, kCols, geometry, {mask, mask}});
      CHECK(integrator.realtime() && is_quiet([&] { integrator.execute(gx, gy, out); }));
      CHECK(std::abs(out[25][35] - out[25][30] - 10) < 1e-9);
    }
    const zernike::Fitter fitter(
        {kRows, kCols, {{{}, mask}}, false, zernike::first_terms(36, zernike::Ordering::noll)});
    const View<const double> maps[] = {out};
    double coefficients[36];
    CHECK(is_quiet([&] { fitter.fit(maps, coefficients); }));
    CHECK(std::abs(coefficients[1] - fitter.pupil().radius) < 1e-6);
  }
  // Pure noise, in which every other pixel may be missing.
  std::minstd_rand random(3);
  Unwrapper unwrapper(200, 210);
  const Frame<float> quality(200, 210, [](double x, double) { return x; });
  const Frame<double> before(200, 210), unwrapped(200, 210);
  for (const unsigned gaps : {0, 1, 3, 5}) {
    const Frame<double> phase(200, 210, [&](double, double) {
      return random() % 10 < gaps ? NAN : double(random() % 360);
    });
    CHECK(is_quiet([&] { unwrapper.execute<double>(phase, quality, unwrapped, 360, before); }));
  }
}

void the_counters_count() {
  const Frame<std::uint8_t> pupil = ellipse(120, 130);
  const Settings settings = settings_for(120, 130, {{5, 0}, {0, 5}}, pupil);
  const long start = held, before = allocations;
  const Plan<double> plan(settings);
  CHECK(allocations > before);
  CHECK(std::abs(double(plan.nbytes()) / double(held - start) - 1) < 0.02);
  const long locked = locks;
  export_wisdom();
  CHECK(locks > locked);
}

}  // namespace

int main() {
  __sanitizer_install_malloc_and_free_hooks(
      [](const volatile void*, size_t size) { ++allocations, held += size; },
      [](const volatile void* block) { held -= __sanitizer_get_allocated_size(block); });
  the_counters_count();
  sizes_and_methods();
  other_routes();
  slopes_phases_and_terms();
  sensors(4);
  sensors(15);
  what_is_not_promised();
}
