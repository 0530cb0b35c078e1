#include "simd/level.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <stdexcept>

#include "platform/system.hpp"
#include "unshear/info.hpp"

namespace unshear {
namespace {

simd::Level parse(const std::string& name) {
  const std::vector<std::string> names = simd_levels();
  const auto found = std::find(names.begin(), names.end(), name);
  if (found != names.end()) return static_cast<simd::Level>(found - names.begin());
  std::string message = "UNSHEAR_SIMD is '" + name + "', but this machine runs only:";
  for (const std::string& known : names) message += " " + known;
  throw std::invalid_argument(message);
}

std::atomic<simd::Level>& active() {
  static std::atomic<simd::Level> level = [] {
    const char* asked = std::getenv("UNSHEAR_SIMD");
    return parse(asked && *asked ? asked : simd_levels().back());
  }();
  return level;
}

}  // namespace

std::vector<std::string> simd_levels() {
  return {simd::kLevelNames, simd::kLevelNames + platform::count_simd_levels()};
}

simd::Level simd::active_level() { return active(); }

std::string simd_level() { return simd_levels()[static_cast<int>(simd::active_level())]; }

void set_simd_level(const std::string& name) { active() = parse(name); }

}  // namespace unshear
