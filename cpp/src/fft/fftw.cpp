#include "fft/fftw.hpp"

#include <climits>
#include <mutex>
#include <stdexcept>

#include "support/buffer.hpp"
#include "unshear/info.hpp"

// The bundled libraries come without a header. FFTW's ABI is stable, so these serve every build.
extern "C" {
void* fftw_plan_dft_2d(int rows, int cols, void* in, void* out, int sign, unsigned flags);
void* fftwf_plan_dft_2d(int rows, int cols, void* in, void* out, int sign, unsigned flags);
void fftw_execute_dft(void* plan, const void* in, void* out);
void fftwf_execute_dft(void* plan, const void* in, void* out);
void fftw_destroy_plan(void* plan);
void fftwf_destroy_plan(void* plan);
extern const char fftw_version[];
}

namespace unshear {
namespace fft {
namespace {

constexpr int kForward = -1;
constexpr unsigned kEstimate = 1U << 6;

// Of FFTW's functions, only those that execute a plan are thread-safe.
std::mutex planner;

template <class T, class Function>
constexpr Function* pick(Function* for_double, Function* for_float) {
  return std::is_same_v<T, double> ? for_double : for_float;
}

}  // namespace

template <class T>
FftwPlan<T>::FftwPlan(Index cols, Index rows) {
  const Index length = rows * cols;
  if (length > INT_MAX) throw std::invalid_argument("an array is too large for FFTW");
  const Buffer<std::complex<T>> in(length), out(length);
  const std::lock_guard lock(planner);
  plan_ = pick<T>(fftw_plan_dft_2d, fftwf_plan_dft_2d)(int(rows), int(cols), in.data(), out.data(),
                                                       kForward, kEstimate);
  if (!plan_) throw std::runtime_error("FFTW made no plan");
}

template <class T>
FftwPlan<T>::~FftwPlan() {
  const std::lock_guard lock(planner);
  pick<T>(fftw_destroy_plan, fftwf_destroy_plan)(plan_);
}

template <class T>
void FftwPlan<T>::forward(const std::complex<T>* in, std::complex<T>* out) const {
  pick<T>(fftw_execute_dft, fftwf_execute_dft)(plan_, in, out);
}

template class FftwPlan<float>;
template class FftwPlan<double>;

}  // namespace fft

std::string fftw_version() { return std::string(::fftw_version) + " (" UNSHEAR_FFTW_ORIGIN ")"; }

}  // namespace unshear
