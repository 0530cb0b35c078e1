// What differs between GCC, Clang and MSVC. With the rest of this folder and unshear/export.h, it
// is all that knows the compiler or the system.
#pragma once

#if defined(__x86_64__) || defined(_M_X64)
#define UNSHEAR_X86 1
#include <xmmintrin.h>
#endif

// Defining UNSHEAR_NO_BUILTINS tries the code for MSVC with another compiler.
#if (defined(__GNUC__) || defined(__clang__)) && !defined(UNSHEAR_NO_BUILTINS)
#define UNSHEAR_BUILTINS 1
#endif

#if defined(__GNUC__) || defined(__clang__)
#define UNSHEAR_INLINE [[gnu::always_inline]] inline
#define UNSHEAR_FLATTEN [[gnu::flatten]]
#else
#define UNSHEAR_INLINE __forceinline
#define UNSHEAR_FLATTEN [[msvc::flatten]]
#endif

// Has the compiler check the format that is argument n, and the arguments after it.
#if defined(__clang__)
#define UNSHEAR_PRINTF(n) [[gnu::format(printf, n, n + 1)]]
#elif defined(__GNUC__)
#define UNSHEAR_PRINTF(n) [[gnu::format(gnu_printf, n, n + 1)]]
#else
#define UNSHEAR_PRINTF(n)
#endif

// For a variable of FFTW.
#if defined(_WIN32) && !defined(UNSHEAR_STATIC_FFTW)
#define UNSHEAR_IMPORTED __declspec(dllimport)
#else
#define UNSHEAR_IMPORTED
#endif

namespace unshear::platform {

enum class Cache { first = 3, second = 2 };

template <Cache Into>
UNSHEAR_INLINE void prefetch([[maybe_unused]] const void* address) {
#if defined(UNSHEAR_BUILTINS)
  __builtin_prefetch(address, 0, int(Into));
#elif defined(UNSHEAR_X86)
  _mm_prefetch(static_cast<const char*>(address), Into == Cache::first ? _MM_HINT_T0 : _MM_HINT_T1);
#endif
}

}  // namespace unshear::platform
