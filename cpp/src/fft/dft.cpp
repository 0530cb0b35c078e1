#include "fft/dft.hpp"

#include <algorithm>
#include <chrono>
#include <numbers>
#include <numeric>

#include "base/buffer.hpp"

namespace unshear::fft {
namespace {

// The radices of the passes, first to last. The costliest comes last, where it needs no twiddles.
Vector<Index> radices(Index length) {
  Vector<Index> found;
  for (; length % 8 == 0 && (length % 16 != 0 || length % 32 == 0); length /= 8) found.push_back(8);
  for (; length % 4 == 0; length /= 4) found.push_back(4);
  for (; length % 9 == 0; length /= 9) found.push_back(9);
  for (Index factor = 2; factor * factor <= length; ++factor) {
    for (; length % factor == 0; length /= factor) found.push_back(factor);
  }
  if (length > 1 || found.empty()) found.push_back(length);
  return found;
}

// Where the passes leave a bin.
template <class T>
Index digit_reversed(Index bin, const Vector<Pass<T>>& passes) {
  Index slot = 0;
  for (const Pass<T>& pass : passes) {
    slot += bin % pass.radix * pass.span;
    bin /= pass.radix;
  }
  return slot;
}

}  // namespace

// Passes cost about the same up to radix 9.
Index fast_length(Index least) {
  Index best = 0, best_cost = 0;
  for (Index length : {1, 3, 5, 7, 9, 15, 21, 25, 27, 35, 45, 63, 81}) {
    while (length < least) length *= 2;
    const Index cost = length * (std::ssize(radices(length)) + 1);
    if (best == 0 || cost < best_cost) best = length, best_cost = cost;
  }
  return best;
}

std::complex<double> root_of_unity(Index turn, Index length) {
  turn = modulo(turn, length);
  if (2 * turn > length) turn -= length;
  return std::polar(1.0, -2 * std::numbers::pi * double(turn) / double(length));
}

template <class T>
Dft<T>::Dft(Index length, simd::Level level, Backend backend)
    : length_(length),
      lanes_(simd::lanes<T>(level)),
      lines_(std::min(backend.lines, lanes_)),
      out_size_(2 * length * lanes_),
      transposes_(simd::kernels<simd::LaneKernels<T>>(level)),
      kernels_(simd::kernels<Kernels<T>>(level)),
      slots_(length) {
  std::iota(slots_.begin(), slots_.end(), 0);
  if (backend.library == Fft::fftw) {
    fftw_ = std::make_unique<FftwPlan<T>>(length, lines_, line_pitch() / 2, backend.effort);
    out_size_ = round_up(out_size_, kCacheLine) + 2 * lines_ * line_pitch();
  } else if (const Index prime = radices(length).back();
             prime > tuning::kLargestRadix &&
             std::ranges::max(radices(length / prime)) <= tuning::kLargestRadix &&
             radices(prime - 1).back() <= tuning::kLargestRaderRadix) {
    plan_prime(prime);
  } else if (prime > tuning::kLargestRadix) {
    plan_convolution();
  } else {
    passes_ = plan_passes(length, length);
    for (Index& slot : slots_) slot = digit_reversed(slot, passes_);
  }
}

template <class T>
Vector<Pass<T>> Dft<T>::plan_passes(Index length, Index factor) {
  Vector<Pass<T>> passes;
  for (const Index radix : radices(factor)) {
    const Index span = length / radix;
    auto& table = tables_.emplace_back();
    for (Index k = 0; k < radix; ++k) table.emplace_back(root_of_unity(k, radix));
    for (Index j = 0; j < span; ++j) {
      for (Index k = 1; k < radix; ++k) table.emplace_back(root_of_unity(j * k, length));
    }
    passes.push_back({radix, span, pairs(table), pairs(table) + 2 * radix});
    length = span;
  }
  return passes;
}

// The spectrum of a convolution's kernel, in the order in which `passes` leave it.
template <class T>
void Dft<T>::keep_spectrum(const Buffer<std::complex<double>>& kernel,
                           const Vector<Pass<T>>& passes, bool conjugate) {
  const Buffer<std::complex<double>> spectrum(kernel.size());
  FftwPlan<double>(kernel.size()).forward(kernel.data(), spectrum.data());
  kernel_spectrum_.resize(kernel.size());
  for (Index k = 0; k < kernel.size(); ++k) {
    kernel_spectrum_[digit_reversed(k, passes)] =
        std::complex<T>((conjugate ? std::conj(spectrum[k]) : spectrum[k]) / double(kernel.size()));
  }
}

// Rader: in the order of a generator's powers, a DFT of prime length is a cyclic convolution. The
// passes first split the line into blocks of that length.
template <class T>
void Dft<T>::plan_prime(Index prime) {
  for (Index generator = 2; std::ssize(powers_) < prime - 1; ++generator) {
    powers_ = {1};
    for (Index power = generator; power != 1; power = power * generator % prime)
      powers_.push_back(power);
  }
  const Index blocks = length_ / prime, count = prime - 1;
  if (blocks > 1) passes_ = plan_passes(length_, blocks);
  prime_passes_ = plan_passes(count, count);
  out_size_ += 2 * count * lanes_;
  const Buffer<std::complex<double>> kernel(count);
  Vector<Index> places(prime);
  for (Index n = 0; n < count; ++n)
    kernel[n] = root_of_unity(powers_[modulo(-n, count)], prime), places[powers_[n]] = n + 1;
  keep_spectrum(kernel, prime_passes_, false);
  for (Index& slot : slots_) slot = digit_reversed(slot % blocks, passes_) + places[slot / blocks];
}

// Bluestein: with nk = (n^2 + k^2 - (k - n)^2) / 2, a DFT is a convolution with a chirp.
template <class T>
void Dft<T>::plan_convolution() {
  const Index padded = fast_length(2 * length_ - 1);
  out_size_ = 2 * padded * lanes_;
  passes_ = plan_passes(padded, padded);
  const Buffer<std::complex<double>> kernel(padded);
  for (Index n = 0; n < length_; ++n) {
    const std::complex<double> chirp = root_of_unity(n * n, 2 * length_);
    chirp_.emplace_back(chirp);
    kernel[n] = kernel[modulo(-n, padded)] = std::conj(chirp);
  }
  keep_spectrum(kernel, passes_, true);
}

template <class T>
void Dft<T>::forward(const T* in, T* out) const {
  if (fftw_) return forward_by_fftw(in, out);
  if (!powers_.empty()) return forward_by_prime(in, out);
  if (!chirp_.empty()) return forward_by_convolution(in, out);
  kernels_.scramble(passes_.data(), passes_.size(), in, out);
}

template <class T>
void Dft<T>::forward_by_fftw(const T* in, T* out) const {
  T *lines = out + round_up(2 * length_ * lanes_, kCacheLine),
    *spectra = lines + lines_ * line_pitch();
  // Spare lanes go where the spectra will be, and come back as copies of the first.
  T *to[simd::kMostLanes], *from[simd::kMostLanes];
  for (Index l = 0; l < lanes_; ++l) {
    to[l] = l < lines_ ? lines + l * line_pitch() : spectra;
    from[l] = l < lines_ ? spectra + l * line_pitch() : spectra;
  }
  transposes_.scatter_rows(in, 2 * length_, to);
  fftw_->forward(reinterpret_cast<std::complex<T>*>(lines),
                 reinterpret_cast<std::complex<T>*>(spectra));
  transposes_.gather_rows(from, 2 * length_, out);
}

// A forward transform stands in for the inverse one, which `slots_` allows for.
template <class T>
void Dft<T>::forward_by_prime(const T* in, T* out) const {
  const Index count = std::ssize(powers_), sample = 2 * lanes_;
  T* const ordered = out + length_ * sample;
  if (!passes_.empty())
    kernels_.scramble(passes_.data(), passes_.size(), std::exchange(in, out), out);
  for (T* block = out; block < ordered; block += (count + 1) * sample, in += (count + 1) * sample) {
    T *const rest = block + sample, first[2 * simd::kMostLanes];
    std::copy_n(in, sample, first);
    kernels_.permute(in, powers_.data(), count, ordered);
    kernels_.scramble(prime_passes_.data(), prime_passes_.size(), ordered, rest);
    std::transform(first, first + sample, rest, block, std::plus());
    kernels_.multiply(rest, pairs(kernel_spectrum_), count, false, rest);
    std::transform(first, first + sample, rest, rest, std::plus());
    kernels_.unscramble(prime_passes_.data(), prime_passes_.size(), rest);
  }
}

// The inverse transform is a forward one between two conjugations.
template <class T>
void Dft<T>::forward_by_convolution(const T* in, T* out) const {
  kernels_.multiply(in, pairs(chirp_), length_, false, out);
  std::fill(out + 2 * length_ * lanes_, out + out_size_, T(0));
  kernels_.scramble(passes_.data(), passes_.size(), out, out);
  kernels_.multiply(out, pairs(kernel_spectrum_), kernel_spectrum_.size(), true, out);
  kernels_.unscramble(passes_.data(), passes_.size(), out);
  kernels_.multiply(out, pairs(chirp_), length_, true, out);
}

template <class T>
Fft faster_library(Index length, Effort effort) {
  using Clock = std::chrono::steady_clock;
  const simd::Level level = simd::active_level();
  const Dft<T> rivals[] = {{length, level}, {length, level, {Fft::fftw, effort}}};
  const Buffer<T> zeros(std::max(rivals[0].out_size(), rivals[1].out_size()));
  Clock::duration best[] = {Clock::duration::max(), Clock::duration::max()};
  for (int turn = 0; turn < 40; ++turn) {
    const Clock::time_point start = Clock::now();
    rivals[turn % 2].forward(zeros.data(), zeros.data());
    best[turn % 2] = std::min(best[turn % 2], Clock::now() - start);
  }
  return best[1] < best[0] ? Fft::fftw : Fft::lanes;
}

template Fft faster_library<float>(Index, Effort);
template Fft faster_library<double>(Index, Effort);
template class Dft<float>;
template class Dft<double>;

}  // namespace unshear::fft
