// What differs between Linux, macOS and Windows, and between their processors.
#pragma once

#include <cstddef>

namespace unshear::platform {

// The bytes that this process can still get, or NaN if the system does not tell.
double available_memory();

// Asks for large pages in a new block, where that is free of cost.
void advise_large_pages(void* block, std::size_t bytes);

// Registers calls around each fork; any may be null. Returns whether the system has forks.
bool on_fork(void (*before)(), void (*in_parent)(), void (*in_child)());

// How many of the SIMD levels both the processor and the system support.
int count_simd_levels();

}  // namespace unshear::platform
