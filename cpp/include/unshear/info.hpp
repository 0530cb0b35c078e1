// How the library was built, and which vector instructions it uses.
#pragma once

#include <string>
#include <vector>

#include "unshear/export.h"

namespace unshear {

// The instruction sets that this machine can run, narrowest first.
UNSHEAR_API std::vector<std::string> simd_levels();

// The one that new plans use: the widest, unless the variable UNSHEAR_SIMD names another.
UNSHEAR_API std::string simd_level();
UNSHEAR_API void set_simd_level(const std::string& name);

UNSHEAR_API std::string fftw_version();
UNSHEAR_API std::string eigen_version();

}  // namespace unshear
