#include "fft/fftw.hpp"

#include <pthread.h>

#include <climits>
#include <mutex>
#include <stdexcept>

#include "base/buffer.hpp"
#include "unshear/info.hpp"

// The bundled libraries come without a header. FFTW's ABI is stable, so these serve every build.
extern "C" {
void* fftw_plan_dft_2d(int rows, int cols, void* in, void* out, int sign, unsigned flags);
void* fftwf_plan_dft_2d(int rows, int cols, void* in, void* out, int sign, unsigned flags);
void fftw_execute_dft(void* plan, const void* in, void* out);
void fftwf_execute_dft(void* plan, const void* in, void* out);
void* fftw_plan_dft_r2c_2d(int rows, int cols, void* in, void* out, unsigned flags);
void* fftwf_plan_dft_r2c_2d(int rows, int cols, void* in, void* out, unsigned flags);
void fftw_execute_dft_r2c(void* plan, const void* in, void* out);
void fftwf_execute_dft_r2c(void* plan, const void* in, void* out);
void fftw_destroy_plan(void* plan);
void fftwf_destroy_plan(void* plan);
char* fftw_export_wisdom_to_string();
int fftw_import_wisdom_from_string(const char* text);
extern const char fftw_version[];
}

namespace unshear {
namespace fft {
namespace {

constexpr int kForward = -1;
// For each Effort.
constexpr unsigned kFlags[] = {1U << 6, 0, 1U << 5};

// Of FFTW's functions, only those that execute a plan are thread-safe.
std::mutex planner;
// A child process must not inherit the lock, or a planner at work.
[[maybe_unused]] const int registered =
    pthread_atfork([] { planner.lock(); }, [] { planner.unlock(); }, [] { planner.unlock(); });

template <class T, class Function>
constexpr Function* pick(Function* for_double, Function* for_float) {
  return std::is_same_v<T, double> ? for_double : for_float;
}

template <class T>
void destroy(void* plan) {
  const std::lock_guard lock(planner);
  pick<T>(fftw_destroy_plan, fftwf_destroy_plan)(plan);
}

// Calls make(in, out) under the lock, with arrays that planning may overwrite.
template <class T, class Make>
Handle make_plan(Index size, Make make) {
  if (size > INT_MAX) throw std::invalid_argument("an array is too large for FFTW");
  const Buffer<std::complex<T>> in(size), out(size);
  const std::lock_guard lock(planner);
  void* plan = make(in.data(), out.data());
  if (!plan) throw std::runtime_error("FFTW made no plan");
  return {plan, destroy<T>};
}

}  // namespace

template <class T>
FftwPlan<T>::FftwPlan(Index cols, Index rows)
    : plan_(make_plan<T>(rows * cols, [=](void* in, void* out) {
        return pick<T>(fftw_plan_dft_2d, fftwf_plan_dft_2d)(int(rows), int(cols), in, out, kForward,
                                                            kFlags[int(Effort::estimate)]);
      })) {}

template <class T>
void FftwPlan<T>::forward(const std::complex<T>* in, std::complex<T>* out) const {
  pick<T>(fftw_execute_dft, fftwf_execute_dft)(plan_.get(), in, out);
}

template <class T>
FftwRealPlan<T>::FftwRealPlan(Index cols, Index rows, Effort effort)
    : plan_(make_plan<T>(rows * cols, [=](void* in, void* out) {
        return pick<T>(fftw_plan_dft_r2c_2d, fftwf_plan_dft_r2c_2d)(int(rows), int(cols), in, out,
                                                                    kFlags[int(effort)]);
      })) {}

template <class T>
void FftwRealPlan<T>::forward(const T* in, std::complex<T>* out) const {
  pick<T>(fftw_execute_dft_r2c, fftwf_execute_dft_r2c)(plan_.get(), in, out);
}

Index smooth_length(Index least) {
  for (Index length = round_up(least, 2);; length += 2) {
    Index rest = length;
    for (const Index factor : {2, 3, 5, 7}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return length;
  }
}

template class FftwRealPlan<float>;
template class FftwRealPlan<double>;
template class FftwPlan<float>;
template class FftwPlan<double>;

}  // namespace fft

// Only plans in double are ever measured.
std::string export_wisdom() {
  const std::lock_guard lock(fft::planner);
  const std::unique_ptr<char, void (*)(void*)> text(fftw_export_wisdom_to_string(), std::free);
  if (!text) throw std::bad_alloc();
  return text.get();
}

void import_wisdom(const std::string& text) {
  const std::lock_guard lock(fft::planner);
  if (!fftw_import_wisdom_from_string(text.c_str())) {
    throw std::invalid_argument("the wisdom is damaged, or from another build of FFTW");
  }
}

std::string fftw_version() { return std::string(::fftw_version) + " (" UNSHEAR_FFTW_ORIGIN ")"; }

}  // namespace unshear
