// Rows of bytes that mark pixels.
#pragma once

#include <cstdint>
#include <cstring>

#include "unshear/view.hpp"

namespace unshear {

// The first place from `begin` on that holds `value`, or `end`.
inline Index find_flag(const std::uint8_t* row, Index begin, Index end, std::uint8_t value) {
  const void* found = begin < end ? std::memchr(row + begin, value, end - begin) : nullptr;
  return found ? static_cast<const std::uint8_t*>(found) - row : end;
}

// Calls visit(begin, end) for each run of `value` in a row of zeros and ones.
template <class Visit>
void each_run(const std::uint8_t* row, Index count, Visit visit, std::uint8_t value = 1) {
  for (Index end = 0, begin; (begin = find_flag(row, end, count, value)) < count;)
    visit(begin, end = find_flag(row, begin, count, !value));
}

}  // namespace unshear
