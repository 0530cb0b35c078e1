#include "unshear/fringes.hpp"

#include <mutex>

#include "base/buffer.hpp"
#include "base/fork_safe_mutex.hpp"
#include "capi/arguments.hpp"
#include "unshear/unwrap.hpp"

using namespace unshear;
using namespace unshear::capi;

struct unshear_sensor {
  GratingSensor core;
  // For frames of other types than double.
  Image<double> converted;
  ForkSafeMutex mutex;
};

namespace {

template <class T>
View<const double> convert(const unshear_input& given, Image<double>& workspace) {
  const View<const T> image = view<const T>(given, "a frame");
  if (workspace.rows != image.rows || workspace.cols != image.cols)
    workspace = Image<double>(image.rows, image.cols);
  for (Index y = 0; y < image.rows; ++y) std::copy_n(image[y], image.cols, workspace[y]);
  return workspace;
}

View<const double> as_doubles(const unshear_input& image, Image<double>& workspace) {
  if (image.type == UNSHEAR_FLOAT32) return convert<float>(image, workspace);
  if (image.type == UNSHEAR_UINT16) return convert<std::uint16_t>(image, workspace);
  if (image.type == UNSHEAR_UINT8) return convert<std::uint8_t>(image, workspace);
  return view<const double>(image, "a frame");
}

template <class Run>
unshear_status with_frame(unshear_sensor* sensor, const unshear_input& image,
                          const unshear_output& out, Run run) {
  return guarded([&] {
    const std::lock_guard lock(present(sensor, "sensor").mutex);
    require_apart(image, out);
    run(as_doubles(image, sensor->converted), view<double>(out, "the output"));
  });
}

template <class T>
void unwrap_as(const unshear_input& phase, const unshear_input* quality,
               const unshear_output& out) {
  unwrap<T>(view<const T>(phase, "phase"),
            quality ? view<const float>(*quality, "quality") : View<const float>(),
            view<T>(out, "out"));
}

}  // namespace

unshear_status unshear_sensor_create(unshear_input reference, const unshear_sensor_options* options,
                                     unshear_sensor** sensor) {
  return guarded([&] {
    present(sensor, "sensor") = nullptr;
    const auto o = read_options(options, offsetof(unshear_sensor_options, effort) + sizeof(int));
    Image<double> workspace;
    const View<const double> pixels = as_doubles(reference, workspace);
    const SensorSettings settings{
        .carriers = {{o.carriers[0][0], o.carriers[0][1]}, {o.carriers[1][0], o.carriers[1][1]}},
        .shears = {o.shears[0], o.shears[1]},
        .wavelength = o.wavelength,
        .dark = o.dark,
        .downsample = o.downsample ? o.downsample : 1,
        .smoothness = {o.order, o.reweight},
        .threads = o.threads ? o.threads : 1,
        .effort = choice(o.effort, Effort::patient, "effort")};
    *sensor = new unshear_sensor{GratingSensor(pixels, settings), std::move(workspace), {}};
  });
}

void unshear_sensor_destroy(unshear_sensor* sensor) { delete sensor; }

unshear_status unshear_sensor_measure(unshear_sensor* sensor, unshear_input image, int follows,
                                      unshear_output path, unshear_report* report) {
  return with_frame(sensor, image, path, [&](View<const double> pixels, View<double> out) {
    write_report(sensor->core.measure(pixels, follows, out), report);
  });
}

unshear_status unshear_sensor_transmission(unshear_sensor* sensor, unshear_input image,
                                           unshear_output transmission) {
  return with_frame(sensor, image, transmission, [&](View<const double> pixels, View<double> out) {
    sensor->core.transmission(pixels, out);
  });
}

unshear_status unshear_wisdom_export(char* text, size_t capacity, size_t* length) {
  return guarded([&] {
    const std::string wisdom = export_wisdom();
    present(length, "length") = wisdom.size();
    if (capacity > 0) text[wisdom.copy(&present(text, "text"), capacity - 1)] = 0;
  });
}

unshear_status unshear_wisdom_import(const char* text) {
  return guarded([&] { import_wisdom(&present(text, "text")); });
}

unshear_status unshear_unwrap(unshear_input phase, const unshear_input* quality,
                              unshear_output out) {
  return guarded([&] {
    require_apart(phase, out);
    (phase.type == UNSHEAR_FLOAT32 ? unwrap_as<float> : unwrap_as<double>)(phase, quality, out);
  });
}
