#include "fft/fftw.hpp"

#include <atomic>
#include <climits>
#include <mutex>
#include <stdexcept>
#include <utility>

#include "base/buffer.hpp"
#include "platform/compiler.hpp"
#include "platform/system.hpp"
#include "unshear/info.hpp"

// The bundled libraries come without a header. FFTW's ABI is stable, so these serve every build.
// cmake/Fftw.cmake reads their names here.
extern "C" {
void* fftw_plan_many_dft(int rank, const int* lengths, int lines, void* in, const int*, int stride,
                         int distance, void* out, const int*, int, int, int sign, unsigned flags);
void* fftwf_plan_many_dft(int rank, const int* lengths, int lines, void* in, const int*, int stride,
                          int distance, void* out, const int*, int, int, int sign, unsigned flags);
void fftw_execute_dft(void* plan, const void* in, void* out);
void fftwf_execute_dft(void* plan, const void* in, void* out);
void* fftw_plan_dft_r2c_2d(int rows, int cols, void* in, void* out, unsigned flags);
void* fftwf_plan_dft_r2c_2d(int rows, int cols, void* in, void* out, unsigned flags);
void fftw_execute_dft_r2c(void* plan, const void* in, void* out);
void fftwf_execute_dft_r2c(void* plan, const void* in, void* out);
void fftw_destroy_plan(void* plan);
void fftwf_destroy_plan(void* plan);
void fftw_set_timelimit(double seconds);
void fftwf_set_timelimit(double seconds);
void fftw_export_wisdom(void (*write)(char, void*), void* data);
void fftwf_export_wisdom(void (*write)(char, void*), void* data);
int fftw_import_wisdom_from_string(const char* text);
int fftwf_import_wisdom_from_string(const char* text);
extern UNSHEAR_IMPORTED const char fftw_version[];
}

namespace unshear {
namespace fft {
namespace {

constexpr int kForward = -1;
// For each Effort.
constexpr unsigned kFlags[] = {1U << 6, 0, 1U << 5};
constexpr double kNoLimit = -1, kSeconds[] = {kNoLimit, 2, 20};

// Of FFTW's functions, only those that execute a plan are thread-safe.
std::mutex planner;
// A child process must not inherit the lock, or a planner at work.
[[maybe_unused]] const bool registered =
    platform::on_fork([] { planner.lock(); }, [] { planner.unlock(); }, [] { planner.unlock(); });

template <class T, class Function>
constexpr Function* pick(Function* for_double, Function* for_float) {
  return std::is_same_v<T, double> ? for_double : for_float;
}

// A plan that was given up while the planner was at work.
struct Discarded {
  void* plan;
  void (*destroy)(void*);
  Discarded* next;
};
std::atomic<Discarded*> discarded = nullptr;

// The caller holds the lock.
void destroy_discarded() {
  for (Discarded* entry = discarded.exchange(nullptr); entry;) {
    entry->destroy(entry->plan);
    delete std::exchange(entry, entry->next);
  }
}

// A destructor may run anywhere, as under Python's GIL. If the planner is busy, the plan is left to
// whoever next has it.
template <class T>
void discard(void* plan) {
  const auto destroy = pick<T>(fftw_destroy_plan, fftwf_destroy_plan);
  if (const std::unique_lock lock(planner, std::try_to_lock); lock) {
    destroy(plan);
    destroy_discarded();
  } else if (auto* entry = new (std::nothrow) Discarded{plan, destroy, discarded}) {
    while (!discarded.compare_exchange_weak(entry->next, entry)) {
    }
  }
}

// Calls make(in, out, flags) under the lock, with arrays that planning may overwrite.
template <class T, class Make>
Handle make_plan(Index size, Effort effort, Make make) {
  if (size > INT_MAX) throw std::invalid_argument("an array is too large for FFTW");
  const Buffer<std::complex<T>> in(size), out(size);
  const std::lock_guard lock(planner);
  const auto set_timelimit = pick<T>(fftw_set_timelimit, fftwf_set_timelimit);
  set_timelimit(kSeconds[int(effort)]);
  void* plan = make(in.data(), out.data(), kFlags[int(effort)]);
  // Others in the process may plan with the same FFTW.
  set_timelimit(kNoLimit);
  destroy_discarded();
  if (!plan) throw std::runtime_error("FFTW made no plan");
  return {plan, discard<T>};
}

// On Windows FFTW may have another heap, so a string of its making could not be freed here.
template <class T>
std::string wisdom() {
  std::string text;
  pick<T>(fftw_export_wisdom, fftwf_export_wisdom)(
      [](char next, void* so_far) { static_cast<std::string*>(so_far)->push_back(next); }, &text);
  return text;
}

}  // namespace

template <class T>
FftwPlan<T>::FftwPlan(Index length, Index lines, Index distance, Effort effort)
    : plan_(make_plan<T>(
          (lines - 1) * distance + length, effort, [=](void* in, void* out, unsigned flags) {
            const int size = int(length), apart = int(distance);
            return pick<T>(fftw_plan_many_dft, fftwf_plan_many_dft)(1, &size, int(lines), in,
                                                                    nullptr, 1, apart, out, nullptr,
                                                                    1, apart, kForward, flags);
          })) {}

template <class T>
void FftwPlan<T>::forward(const std::complex<T>* in, std::complex<T>* out) const {
  pick<T>(fftw_execute_dft, fftwf_execute_dft)(plan_.get(), in, out);
}

template <class T>
FftwRealPlan<T>::FftwRealPlan(Index cols, Index rows, Effort effort)
    : plan_(make_plan<T>(rows * cols, effort, [=](void* in, void* out, unsigned flags) {
        return pick<T>(fftw_plan_dft_r2c_2d, fftwf_plan_dft_r2c_2d)(int(rows), int(cols), in, out,
                                                                    flags);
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

// Each precision has wisdom of its own: a list in brackets with a line for each plan. That for
// float comes second, if it has any plans.
std::string export_wisdom() {
  const std::lock_guard lock(fft::planner);
  const std::string narrow = fft::wisdom<float>();
  return fft::wisdom<double>() + (std::ranges::count(narrow, '(') > 1 ? narrow : "");
}

void import_wisdom(const std::string& text) {
  const size_t narrow = text.find("\n(fftw");
  const std::lock_guard lock(fft::planner);
  if (!fftw_import_wisdom_from_string(text.c_str()) ||
      (narrow != std::string::npos && !fftwf_import_wisdom_from_string(&text[narrow + 1]))) {
    throw std::invalid_argument("the wisdom is damaged, or from another build of FFTW");
  }
}

std::string fftw_version() { return std::string(::fftw_version) + " (" UNSHEAR_FFTW_ORIGIN ")"; }

}  // namespace unshear
