#include "unshear/limits.hpp"

#include <sys/resource.h>

#include <cmath>
#include <cstdio>
#include <fstream>
#include <stdexcept>

namespace unshear {
namespace {

// Less than this is not worth the time that asking takes.
constexpr double kNotable = 2e8;

struct TooLarge : std::bad_alloc {
  const char* what() const noexcept override { return message; }
  char message[400];
};

// The number that follows the word `key` in a file, or that opens it. NaN if there is none.
double number_in(const std::string& path, const std::string& key = "") {
  std::ifstream file(path);
  for (std::string word; word != key && file >> word;) {
  }
  double value;
  return file >> value ? value : NAN;
}

// Cached files count as used, but give way.
double left_in_cgroup() {
  const std::string v2 = "/sys/fs/cgroup/memory.", v1 = "/sys/fs/cgroup/memory/memory.";
  return std::fmin(number_in(v2 + "max") - number_in(v2 + "stat", "anon"),
                   number_in(v1 + "limit_in_bytes") - number_in(v1 + "stat", "total_rss"));
}

double available_memory() {
  const double system = 1024 * (number_in("/proc/meminfo", "MemAvailable:") +
                                number_in("/proc/meminfo", "SwapFree:"));
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &limit);
  const double addresses =
      double(limit.rlim_cur) - 1024 * number_in("/proc/self/status", "VmSize:");
  return std::fmin(std::fmin(system, addresses), left_in_cgroup());
}

}  // namespace

void require_frame(Index rows, Index cols) {
  if (rows < 1 || cols < 1) throw std::invalid_argument("the frame is empty");
  if (rows > kMostPixels / cols) {
    throw std::invalid_argument(
        "a frame of " + std::to_string(rows) + " x " + std::to_string(cols) +
        " pixels is past the limit of 2^30 (32,768 a side); crop or bin it");
  }
}

void require_memory(double bytes, const std::string& what) {
  if (bytes < kNotable) return;
  const double available = available_memory();
  if (!(bytes > available)) return;
  TooLarge error;
  std::snprintf(error.message, sizeof error.message,
                "%.250s needs about %.1f GB of memory, but %.1f GB are available", what.c_str(),
                bytes / 1e9, available / 1e9);
  throw error;
}

}  // namespace unshear
