// Makes the state of a prepared object, and counts what that takes in its own `memory`.
#pragma once

#include "base/memory_counter.hpp"

namespace unshear {

template <class State, class... Arguments>
std::unique_ptr<State> make_counted(const Arguments&... arguments) {
  MemoryCounter first;
  const MemoryCounter::Scope until_it_exists(&first);
  auto state = std::make_unique<State>(arguments...);
  const MemoryCounter::Scope own(&state->memory);
  MemoryCounter::add(first.bytes());
  return state;
}

}  // namespace unshear
