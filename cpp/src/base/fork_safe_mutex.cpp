#include "base/fork_safe_mutex.hpp"

#include <pthread.h>

namespace unshear {
namespace {

int generation = 1;
[[maybe_unused]] const int registered = pthread_atfork(nullptr, nullptr, [] { ++generation; });

}  // namespace

int process_generation() { return generation; }

}  // namespace unshear
