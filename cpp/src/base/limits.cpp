#include "unshear/limits.hpp"

#include <cstdio>
#include <new>

#include "base/require.hpp"
#include "platform/system.hpp"

namespace unshear {
namespace {

// Less than this is not worth the time that asking takes.
constexpr double kNotable = 2e8;

struct TooLarge : std::bad_alloc {
  const char* what() const noexcept override { return message; }
  char message[400];
};

}  // namespace

void require_frame(Index rows, Index cols) {
  require(rows >= 1 && cols >= 1, "the frame is empty: its shape is (%td, %td)", rows, cols);
  require(rows <= kMostPixels / cols,
          "a frame of %td x %td pixels is past the limit of 2^30 (32,768 a side); crop or bin it",
          rows, cols);
}

void require_memory(double bytes, const std::string& what) {
  if (bytes < kNotable) return;
  const double available = platform::available_memory();
  if (!(bytes > available)) return;
  TooLarge error;
  std::snprintf(error.message, sizeof error.message,
                "%.250s needs about %.1f GB of memory, but %.1f GB are available", what.c_str(),
                bytes / 1e9, available / 1e9);
  throw error;
}

}  // namespace unshear
