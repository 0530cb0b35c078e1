// Programs built with the first header call these names, and have the structs that it declared.
#define UNSHEAR_NO_INLINE
#include "capi/arguments.hpp"

using namespace unshear::capi;

extern "C" {

UNSHEAR_API unshear_status unshear_plan_create(const unshear_plan_options* options,
                                               unshear_plan** plan) {
  return unshear_plan_create_sized(options, plan, kFirstMapSize);
}

UNSHEAR_API unshear_status unshear_plan_execute(unshear_plan* plan, const unshear_input* maps,
                                                int map_count, unshear_output wavefront,
                                                unshear_report* report) {
  return unshear_plan_execute_sized(plan, maps, map_count, wavefront, report, kFirstReportSize);
}

UNSHEAR_API unshear_status unshear_sensor_measure(unshear_sensor* sensor, unshear_input image,
                                                  int follows, unshear_output path,
                                                  unshear_report* report) {
  return unshear_sensor_measure_sized(sensor, image, follows, path, report, kFirstReportSize);
}

UNSHEAR_API unshear_status unshear_fitter_create(const unshear_fitter_options* options,
                                                 unshear_fitter** fitter) {
  return unshear_fitter_create_sized(options, fitter, kFirstMapSize);
}
}
