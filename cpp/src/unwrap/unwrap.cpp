#include "unshear/unwrap.hpp"

#include "base/require.hpp"
#include "unshear/limits.hpp"
#include "unwrap/quality_guided.hpp"
#include "unwrap/runs.hpp"

namespace unshear {

template <class T>
void unwrap(View<const T> phase, View<const float> quality, View<T> out) {
  require_array("phase", phase);
  require_optional("quality", quality, Extent(phase).frame());
  require_output("out", out, Extent(phase).frame());
  require_apart("out", out, phase);
  require_apart("out", out, quality);
  if (RunUnwrapper<T>().unwrap_by_runs(phase, out, false)) return;
  const auto kernels = simd::kernels<UnwrapKernels<T>>();
  for (Index y = 0; y < phase.rows; ++y) require_phase_range(kernels.peak(phase[y], phase.cols));
  require_memory(double(phase.rows * phase.cols) * (36 + sizeof(T)), "unwrapping");
  unwrap_by_quality(phase, quality, out);
}

template void unwrap(View<const float>, View<const float>, View<float>);
template void unwrap(View<const double>, View<const float>, View<double>);

}  // namespace unshear
