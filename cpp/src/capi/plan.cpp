#include <variant>

#include "capi/arguments.hpp"

using namespace unshear;
using namespace unshear::capi;

struct unshear_plan {
  std::variant<Plan<double>, Plan<float>> core;
};

namespace {

// The views of this many maps fit on the stack.
constexpr int kMostMaps = 64;

// Returns call(plan, maps, wavefront), with views of the plan's type.
template <class Call>
Report with_views(unshear_plan* plan, const unshear_input* maps, int count,
                  const unshear_output& wavefront, Call call) {
  require(count > 0 && count <= kMostMaps, "map_count is not the plan's");
  present(maps, "maps");
  return std::visit(
      [&]<class T>(Plan<T>& core) {
        View<const T> views[kMostMaps];
        for (int m = 0; m < count; ++m) views[m] = view<const T>(maps[m], "a map");
        return call(core, std::span<const View<const T>>(views, count),
                    view<T>(wavefront, "wavefront"));
      },
      present(plan, "plan").core);
}

}  // namespace

unshear_status unshear_plan_create_sized(const unshear_plan_options* options, unshear_plan** plan,
                                         size_t map_size) {
  return guarded([&] {
    present(plan, "plan") = nullptr;
    const auto o = read_options(options, UNSHEAR_END_OF(unshear_plan_options, flat));
    require(o.type == UNSHEAR_FLOAT64 || o.type == UNSHEAR_FLOAT32,
            "type must be FLOAT64 or FLOAT32");
    require(o.map_count <= kMostMaps, "map_count is above 64");
    const Settings settings{.rows = o.rows,
                            .cols = o.cols,
                            .maps = map_settings(o.maps, o.map_count, map_size),
                            .centered = o.centered != 0,
                            .flat = optional_view<std::uint8_t>(o.flat, "flat"),
                            .method = choice(o.method, Method::resample, "method"),
                            .smoothness = {o.order, o.reweight},
                            .separate_rows = o.separate_rows != 0,
                            .threads = o.threads ? o.threads : 1,
                            .smooth_extension = o.smooth_extension != 0,
                            .find_nan = o.find_nan != 0,
                            .fft = choice(o.fft, Fft::lanes, "fft"),
                            .effort = choice(o.effort, Effort::patient, "effort"),
                            .noise = {o.noise == 0                           ? NAN
                                      : o.noise == double(UNSHEAR_NO_FILTER) ? 0
                                                                             : o.noise},
                            .find_flat = o.find_flat != 0};
    *plan = o.type == UNSHEAR_FLOAT64 ? new unshear_plan{Plan<double>(settings)}
                                      : new unshear_plan{Plan<float>(settings)};
  });
}

void unshear_plan_destroy(unshear_plan* plan) { delete plan; }

unshear_status unshear_plan_execute_sized(unshear_plan* plan, const unshear_input* maps,
                                          int map_count, unshear_output wavefront,
                                          unshear_report* report, size_t report_size) {
  return guarded([&] {
    const auto execute = [](auto& core, auto inputs, auto out) {
      return core.execute(inputs, out);
    };
    write_report(with_views(plan, maps, map_count, wavefront, execute), report, report_size);
  });
}

unshear_status unshear_plan_diagnose_sized(unshear_plan* plan, const unshear_input* maps,
                                           int map_count, unshear_output wavefront,
                                           const unshear_output* residuals, unshear_report* report,
                                           size_t report_size) {
  return guarded([&] {
    const auto diagnose = [&]<class T>(Plan<T>& core, auto inputs, View<T> out) {
      return core.diagnose(inputs, out, views<T>(residuals, inputs.size(), "a residual"));
    };
    write_report(with_views(plan, maps, map_count, wavefront, diagnose), report, report_size);
  });
}

unshear_status unshear_plan_find_outliers_sized(unshear_plan* plan, const unshear_input* maps,
                                                int map_count, unshear_output wavefront,
                                                const unshear_output* outliers,
                                                unshear_report* report, size_t report_size) {
  return guarded([&] {
    const auto diagnose = [&](auto& core, auto inputs, auto out) {
      return core.diagnose(inputs, out, {}, true,
                           views<std::uint8_t>(outliers, inputs.size(), "outliers"));
    };
    write_report(with_views(plan, maps, map_count, wavefront, diagnose), report, report_size);
  });
}

unshear_status unshear_plan_choose_smoothness_sized(unshear_plan* plan, const unshear_input* maps,
                                                    int map_count, unshear_output wavefront,
                                                    unshear_report* report, size_t report_size) {
  return guarded([&] {
    const auto choose = [](auto& core, auto inputs, auto out) {
      return core.choose_smoothness(inputs, out);
    };
    write_report(with_views(plan, maps, map_count, wavefront, choose), report, report_size);
  });
}

unshear_status unshear_plan_route(const unshear_plan* plan, char* text, size_t capacity,
                                  size_t* length) {
  return guarded([&] {
    write_text(
        std::visit([](const auto& core) { return core.route(); }, present(plan, "plan").core), text,
        capacity, length);
  });
}

unshear_status unshear_plan_set_smoothness(unshear_plan* plan, int order, int reweight) {
  return guarded([&] {
    std::visit([&](auto& core) { core.set_smoothness({order, reweight}); },
               present(plan, "plan").core);
  });
}

int unshear_plan_realtime(const unshear_plan* plan) {
  return plan && std::visit([](const auto& core) { return core.realtime(); }, plan->core);
}

size_t unshear_plan_nbytes(const unshear_plan* plan) {
  return plan ? std::visit([](const auto& core) { return core.nbytes(); }, plan->core) : 0;
}
