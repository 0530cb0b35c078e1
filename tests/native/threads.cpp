// Plans and sensors under several threads, for ThreadSanitizer to watch.
#include <cstring>
#include <thread>

#include "scene.hpp"

namespace {

template <class Task>
void on_threads(Task task) {
  std::vector<std::thread> threads;
  for (int n = 0; n < 3; ++n) threads.emplace_back(task, n);
  for (std::thread& thread : threads) thread.join();
}

bool identical(View<double> a, View<double> b) {
  return std::memcmp(a.data, b.data, a.rows * a.cols * sizeof(double)) == 0;
}

// One plan with workers of its own, shared by threads that each make and destroy another.
void share(Settings settings) {
  const Scene<double> expected(settings);
  Plan<double>(settings).execute(expected.maps, expected.out);
  settings.threads = 2;
  Plan<double> shared(settings);
  on_threads([&](int) {
    const Frame<double> out(settings.rows, settings.cols);
    Plan<double> own(settings);
    for (Plan<double>* plan : {&shared, &own, &shared}) {
      plan->execute(expected.maps, out);
      CHECK(identical(out, expected.out));
      CHECK(plan->nbytes() > 0 && !plan->realtime());
    }
  });
}

void sensors() {
  const Frame<double> reference = fringes_of(70, 80, level), image = fringes_of(70, 80, bump),
                      expected(70, 80);
  SensorSettings settings{.shears = {4, 4}, .wavelength = 1};
  GratingSensor(reference, settings).measure(image, false, expected);
  settings.threads = 2;
  GratingSensor shared(reference, settings);
  on_threads([&](int) {
    const Frame<double> out(70, 80);
    GratingSensor own(reference, settings);
    import_wisdom(export_wisdom());
    for (GratingSensor* sensor : {&shared, &own}) {
      sensor->measure(image, false, out);
      CHECK(identical(out, expected));
    }
  });
}

}  // namespace

int main() {
  const Frame<std::uint8_t> pupil = ellipse(70, 90);
  for (const View<std::uint8_t> mask : {View<std::uint8_t>(), View<std::uint8_t>(pupil)}) {
    Settings settings = settings_for(70, 90, {{5, 0}, {0, 4}}, mask);
    share(settings);
    settings.smoothness = {2, 1};
    share(settings);
    settings.method = Method::origin_shift;
    share(settings);
  }
  Settings automatic = settings_for(40, 50, {{3.9, 2.4}, {-2.4, 3.9}});
  automatic.smoothness = {};
  share(automatic);
  sensors();
}
