#include "base/fork_safe_mutex.hpp"

#include "platform/system.hpp"

namespace unshear {
namespace {

int generation = 1;
[[maybe_unused]] const bool registered = platform::on_fork(nullptr, nullptr, [] { ++generation; });

}  // namespace

int process_generation() { return generation; }

}  // namespace unshear
