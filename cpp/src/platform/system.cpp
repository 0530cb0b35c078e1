#include "platform/system.hpp"

#include <cmath>
#include <cstdint>
#include <xsimd/config/xsimd_cpuid.hpp>

#include "platform/compiler.hpp"

#if defined(_WIN32)
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#else
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "platform/cgroup.hpp"
#endif

namespace unshear::platform {

double available_memory() {
#if defined(_WIN32)
  // What may still be committed: memory and paging file, within the limit of the process's job.
  MEMORYSTATUSEX status{sizeof status};
  return GlobalMemoryStatusEx(&status) ? double(status.ullAvailPageFile) : NAN;
#elif defined(__linux__)
  const double system = 1024 * (number_in("/proc/meminfo", "MemAvailable:") +
                                number_in("/proc/meminfo", "SwapFree:"));
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &limit);
  const double addresses =
      double(limit.rlim_cur) - 1024 * number_in("/proc/self/status", "VmSize:");
  return std::fmin(std::fmin(system, addresses), left_in_cgroups());
#else
  // macOS grows its swap as it needs.
  return NAN;
#endif
}

void advise_large_pages([[maybe_unused]] void* block, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kPage = 2 << 20;
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(block) % kPage;
  if (bytes >= skipped + kPage)
    madvise(static_cast<char*>(block) + skipped, (bytes - skipped) / kPage * kPage, MADV_HUGEPAGE);
#endif
}

#if defined(_WIN32)
bool on_fork(void (*)(), void (*)(), void (*)()) { return false; }
#else
bool on_fork(void (*before)(), void (*in_parent)(), void (*in_child)()) {
  return pthread_atfork(before, in_parent, in_child) == 0;
}
#endif

int count_simd_levels() {
#ifdef UNSHEAR_X86
  const auto has = xsimd::available_architectures();
  if (!has.fma3_avx2) return 1;
  // Every processor that has these also has AVX512VL.
  return has.avx512f && has.avx512cd && has.avx512dq && has.avx512bw ? 3 : 2;
#else
  return 1;
#endif
}

}  // namespace unshear::platform
