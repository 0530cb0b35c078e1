// How the library was built, and which vector instructions it uses.
#pragma once

#include <string>
#include <vector>

namespace unshear {

// The instruction sets that this machine can run, narrowest first.
std::vector<std::string> simd_levels();

// The one that new plans use: the widest, unless the variable UNSHEAR_SIMD names another.
std::string simd_level();
void set_simd_level(const std::string& name);

std::string fftw_version();
std::string eigen_version();

}  // namespace unshear
