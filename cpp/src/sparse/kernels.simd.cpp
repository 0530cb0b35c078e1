#include "sparse/kernels.hpp"

#include "simd/vec.hpp"

namespace unshear::sparse {

template <simd::Level>
Kernels Kernels::at() {
  return {sparse::substitute<simd::Vec<double>, double>};
}

template Kernels Kernels::at<simd::kLevel>();

}  // namespace unshear::sparse
