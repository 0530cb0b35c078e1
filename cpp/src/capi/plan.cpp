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

template <class T>
Report execute(Plan<T>& plan, std::span<const unshear_input> maps, const unshear_output& out) {
  View<const T> views[kMostMaps];
  for (size_t m = 0; m < maps.size(); ++m) {
    views[m] = view<const T>(maps[m], "a map");
    require_apart(maps[m], out);
  }
  return plan.execute({views, maps.size()}, view<T>(out, "wavefront"));
}

}  // namespace

unshear_status unshear_plan_create(const unshear_plan_options* options, unshear_plan** plan) {
  return guarded([&] {
    present(plan, "plan") = nullptr;
    const auto o =
        read_options(options, offsetof(unshear_plan_options, flat) + sizeof(unshear_input));
    require(o.type == UNSHEAR_FLOAT64 || o.type == UNSHEAR_FLOAT32, "type",
            "must be FLOAT64 or FLOAT32");
    require(o.map_count <= kMostMaps, "map_count", "is above 64");
    const Settings settings{.rows = o.rows,
                            .cols = o.cols,
                            .maps = map_settings(o.maps, o.map_count),
                            .centered = o.centered != 0,
                            .flat = optional_view<std::uint8_t>(o.flat, "flat"),
                            .method = choice(o.method, Method::resample, "method"),
                            .smoothness = {o.order, o.reweight},
                            .threads = o.threads ? o.threads : 1,
                            .smooth_extension = o.smooth_extension != 0};
    *plan = o.type == UNSHEAR_FLOAT64 ? new unshear_plan{Plan<double>(settings)}
                                      : new unshear_plan{Plan<float>(settings)};
  });
}

void unshear_plan_destroy(unshear_plan* plan) { delete plan; }

unshear_status unshear_plan_execute(unshear_plan* plan, const unshear_input* maps, int map_count,
                                    unshear_output wavefront, unshear_report* report) {
  return guarded([&] {
    require(map_count > 0 && map_count <= kMostMaps, "map_count", "is not the plan's");
    const std::span inputs(&present(maps, "maps"), map_count);
    write_report(std::visit([&](auto& core) { return execute(core, inputs, wavefront); },
                            present(plan, "plan").core),
                 report);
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
