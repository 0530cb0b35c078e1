// Chooses the vector kernels at run time.
//
// A stage declares its kernels as a struct of function pointers with a member `at<Level>()`, and
// defines them in a *.simd.cpp file, which the build compiles once for each level.
#pragma once

#include "platform/compiler.hpp"
#include "unshear/view.hpp"

namespace unshear::simd {

#ifdef UNSHEAR_X86
enum class Level { sse2, avx2, avx512 };
inline constexpr const char* kLevelNames[] = {"sse2", "avx2", "avx512"};
#else
enum class Level { neon };
inline constexpr const char* kLevelNames[] = {"neon"};
#endif

inline constexpr Level kNarrowest{};

Level active_level();

// How many T fit in one vector.
template <class T>
constexpr Index lanes(Level level) {
  return (Index{16} << static_cast<int>(level)) / sizeof(T);
}

inline constexpr Index kMostLanes = 16;

template <class Kernels>
Kernels kernels([[maybe_unused]] Level level = active_level()) {
#ifdef UNSHEAR_X86
  if (level == Level::avx512) return Kernels::template at<Level::avx512>();
  if (level == Level::avx2) return Kernels::template at<Level::avx2>();
#endif
  return Kernels::template at<kNarrowest>();
}

}  // namespace unshear::simd
