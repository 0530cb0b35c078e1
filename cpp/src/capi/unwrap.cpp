#include "unshear/unwrap.hpp"

#include "capi/arguments.hpp"

using namespace unshear;
using namespace unshear::capi;

struct unshear_unwrapper {
  Unwrapper core;
};

namespace {

// With or without an unwrapper.
Report unwrap_with(Unwrapper* prepared, const unshear_input& phase, const unshear_input* quality,
                   double period, const unshear_input* previous, const unshear_output& out) {
  Report report;
  with_type_of(phase, [&]<class T>(T) {
    const auto call = [&](auto... arguments) {
      return prepared ? prepared->execute<T>(arguments...) : unwrap<T>(arguments...);
    };
    report = call(view<const T>(phase, "phase"),
                  optional_view<float>(quality ? *quality : unshear_input{}, "quality"),
                  view<T>(out, "out"), period == 0 ? kRadians : period,
                  optional_view<T>(previous ? *previous : unshear_input{}, "previous"));
  });
  return report;
}

}  // namespace

unshear_status unshear_unwrap(unshear_input phase, const unshear_input* quality,
                              unshear_output out) {
  return unshear_unwrap_frame_sized(phase, quality, 0, nullptr, out, nullptr, 0);
}

unshear_status unshear_unwrap_frame_sized(unshear_input phase, const unshear_input* quality,
                                          double period, const unshear_input* previous,
                                          unshear_output out, unshear_report* report,
                                          size_t report_size) {
  return guarded([&] {
    write_report(unwrap_with(nullptr, phase, quality, period, previous, out), report, report_size);
  });
}

unshear_status unshear_unwrapper_create(ptrdiff_t rows, ptrdiff_t cols,
                                        unshear_unwrapper** unwrapper) {
  return guarded([&] {
    present(unwrapper, "unwrapper") = nullptr;
    *unwrapper = new unshear_unwrapper{Unwrapper(rows, cols)};
  });
}

void unshear_unwrapper_destroy(unshear_unwrapper* unwrapper) { delete unwrapper; }

unshear_status unshear_unwrapper_execute_sized(unshear_unwrapper* unwrapper, unshear_input phase,
                                               const unshear_input* quality, double period,
                                               const unshear_input* previous, unshear_output out,
                                               unshear_report* report, size_t report_size) {
  return guarded([&] {
    write_report(
        unwrap_with(&present(unwrapper, "unwrapper").core, phase, quality, period, previous, out),
        report, report_size);
  });
}
