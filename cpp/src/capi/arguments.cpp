#include "capi/arguments.hpp"

#include <cstdio>

namespace unshear::capi {
namespace {

thread_local char message[512];

unshear_status record(unshear_status status, const char* text) {
  std::snprintf(message, sizeof message, "%s", text);
  return status;
}

}  // namespace

unshear_status current_failure() noexcept {
  try {
    throw;
  } catch (const NotFinite& error) {
    return record(UNSHEAR_NOT_FINITE, error.what());
  } catch (const std::invalid_argument& error) {
    return record(UNSHEAR_INVALID_ARGUMENT, error.what());
  } catch (const std::bad_alloc& error) {
    return record(UNSHEAR_OUT_OF_MEMORY, error.what());
  } catch (const std::exception& error) {
    return record(UNSHEAR_INTERNAL_ERROR, error.what());
  } catch (...) {
    return record(UNSHEAR_INTERNAL_ERROR, "an unknown error");
  }
}

std::vector<MapSettings> map_settings(const unshear_map* maps, int count) {
  require(count == 0 || (count > 0 && maps), "maps", "is NULL, or map_count is negative");
  std::vector<MapSettings> found;
  for (const unshear_map& map : std::span(maps, count)) {
    found.push_back({{map.shear_x, map.shear_y},
                     optional_view<std::uint8_t>(map.mask, "a mask"),
                     optional_view<float>(map.weights, "weights")});
  }
  return found;
}

void write_report(const Report& report, unshear_report* to) {
  if (to)
    *to = {report.islands, report.smoothness.order, report.smoothness.reweight,
           report.rms,     report.harmonic_error,   report.unevenness};
}

}  // namespace unshear::capi

const char* unshear_last_error() { return unshear::capi::message; }
const char* unshear_version() { return UNSHEAR_VERSION; }
