#include "capi/arguments.hpp"

#include <cstdio>

#include "base/report.hpp"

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

std::vector<MapSettings> map_settings(const unshear_map* maps, int count, size_t map_size) {
  require(count == 0 || (count > 0 && maps), "maps is NULL, or map_count is negative");
  std::vector<MapSettings> found;
  for (int m = 0; m < count; ++m) {
    const auto map = read_struct<unshear_map>(reinterpret_cast<const char*>(maps) + m * map_size,
                                              map_size, kFirstMapSize, "map_size");
    MapSettings& settings = found.emplace_back(
        MapSettings{{map.shear_x, map.shear_y}, optional_view<std::uint8_t>(map.mask, "a mask")});
    if (map.weights.type == UNSHEAR_FLOAT64) {
      settings.weights64 = optional_view<double>(map.weights, "weights");
    } else {
      settings.weights = optional_view<float>(map.weights, "weights");
    }
  }
  return found;
}

void write_report(const Report& report, unshear_report* to, size_t report_size) {
  if (!to) return;
  require(report_size >= kFirstReportSize && report_size <= sizeof(unshear_report),
          "report_size must be the sizeof the struct, from a header no newer than the library");
  struct Filled final : WarningSink {
    void add(QualityFlag flag, double, const char* text) override {
      const size_t used = std::strlen(all.warnings);
      std::snprintf(all.warnings + used, sizeof all.warnings - used, "%s\n", text);
      all.flags |= unsigned(flag);
    }
    unshear_report all;
  } filled;
  filled.all = {report.islands,     report.smoothness.order, report.smoothness.reweight,
                report.rms,         report.harmonic_error,   report.unevenness,
                report.residual_rms};
  filled.all.error_rms = report.error_rms, filled.all.noise_error = report.noise_error;
  filled.all.noise = report.noise, filled.all.filtered = report.filter.has_value(),
  filled.all.outliers = report.outliers;
  find_warnings(report, filled);
  std::memcpy(to, &filled.all, report_size);
}

void write_text(const std::string& all, char* text, size_t capacity, size_t* length) {
  present(length, "length") = all.size();
  if (capacity > 0) text[all.copy(&present(text, "text"), capacity - 1)] = 0;
}

}  // namespace unshear::capi

const char* unshear_last_error() { return unshear::capi::message; }
const char* unshear_version() { return UNSHEAR_VERSION; }
