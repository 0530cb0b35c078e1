#include "linalg/substitution.hpp"

#include "simd/vec.hpp"

namespace unshear::linalg {

template <simd::Level>
Kernels Kernels::at() {
  return {linalg::substitute<simd::Vec<double>, double>};
}

template Kernels Kernels::at<simd::kLevel>();

}  // namespace unshear::linalg
