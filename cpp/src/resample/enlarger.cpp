#include "resample/enlarger.hpp"

#include "base/flags.hpp"
#include "base/require.hpp"

namespace unshear {
namespace {

// The samples that stencils need beyond each end of the grid.
constexpr Index kBeyond = kTaps - kBefore - 1;
// Pixels of a row that go through the first cache together.
constexpr Index kPiece = 256;

}  // namespace

template <class T>
Enlarger<T>::Axis::Axis(Index samples, double origin, double step, Index count)
    : weights(count * kTaps), starts(samples + 1, count) {
  for (Index n = 0, sample = 0; n < count; ++n) {
    const double position = origin + step * double(n);
    firsts.push_back(floor_of(position) - kBefore);
    double taps[kTaps];
    lagrange_weights(position - std::floor(position), taps);
    std::transform(taps, taps + kTaps, &weights[n * kTaps], [](double tap) { return T(tap); });
    while (sample <= std::clamp<Index>(nearest_to(position), 0, samples - 1)) starts[sample++] = n;
  }
}

template <class T>
Enlarger<T>::Enlarger(const Box& grid, const Affine& to_grid, const Box& result, int threads)
    : across_(grid.cols, to_grid.origin.x, to_grid.u.x, result.cols),
      down_(grid.rows, to_grid.origin.y, to_grid.v.y, result.rows),
      wide_({0, 0, result.cols, grid.rows}, kBeyond + simd::kMostLanes),
      row_sums_(grid.rows + 2 * kBeyond),
      totals_(grid.rows) {
  const Index longest = std::max(grid.cols + 2 * kBeyond, kPiece) + simd::kMostLanes;
  for (int worker = 0; worker < threads; ++worker) batches_.emplace_back(2, longest * lanes_.lanes);
}

template <class T>
void Enlarger<T>::load(View<const T> map, ThreadPool& pool) {
  const Index lanes = lanes_.lanes, last = map.rows + kBeyond - 1;
  pool.split(ceil_div(map.rows + 2 * kBeyond, lanes), [&](Index begin, Index end, int worker) {
    T *samples = batches_[worker][0], *pixels = batches_[worker][1];
    for (Index top = begin * lanes - kBeyond; top < end * lanes - kBeyond; top += lanes) {
      const T* from[simd::kMostLanes];
      T* to[simd::kMostLanes];
      for (Index l = 0; l < lanes; ++l) from[l] = map[std::min(top + l, last)] - kBeyond;
      lanes_.gather_rows(from, round_up(map.cols + 2 * kBeyond, lanes), samples);
      for (Index x = 0; x < wide_.cols; x += kPiece) {
        const Index count = std::min(kPiece, wide_.cols - x);
        interpolation_.blend_lanes(samples + kBeyond * lanes, &across_.firsts[x],
                                   &across_.weights[x * kTaps], count, pixels);
        for (Index l = 0; l < lanes; ++l) to[l] = wide_[top + l] + x;
        lanes_.scatter_rows(pixels, round_up(count, lanes), to);
      }
      for (Index y = top; y <= std::min(top + lanes - 1, last); ++y)
        row_sums_[y + kBeyond] = kernels_.sum(wide_[y], wide_.cols);
    }
  });
}

template <class T>
template <class Out>
void Enlarger<T>::blend(Index y, Index begin, Index end, T offset, double scale, Out* row) const {
  const auto kernel = [&] {
    if constexpr (std::is_same_v<Out, float>) {
      return kernels_.blend_to_float;
    } else {
      return kernels_.blend_to_double;
    }
  }();
  kernel(wide_[down_.firsts[y]] + begin, wide_.stride, &down_.weights[y * kTaps], end - begin,
         offset, scale, row + begin);
}

// The pixels of one sample's rows are summed by summing their weights.
template <class T>
double Enlarger<T>::mean(View<const std::uint8_t> shown, ThreadPool& pool) {
  pool.split(shown.rows, [&](Index first, Index last, int) {
    for (Index j = first; j < last; ++j) {
      const Index top = down_.starts[j], bottom = down_.starts[j + 1];
      double weights[kTaps + 2] = {};
      for (Index y = top; y < bottom; ++y) {
        for (Index k = 0; k < kTaps; ++k)
          weights[down_.firsts[y] - (j - kBeyond - 1) + k] += down_.weights[y * kTaps + k];
      }
      totals_[j] = {};
      each_run(shown[j], top < bottom ? shown.cols : 0, [&](Index begin, Index end) {
        const Index left = across_.starts[begin], count = across_.starts[end] - left;
        totals_[j].second += double(count * (bottom - top));
        for (Index k = 0; k < kTaps + 2; ++k) {
          if (weights[k] == 0) continue;
          const Index y = j - kBeyond - 1 + k;
          totals_[j].first +=
              weights[k] *
              (count == wide_.cols ? row_sums_[y + kBeyond] : kernels_.sum(wide_[y] + left, count));
        }
      });
    }
  });
  double sum = 0, count = 0;
  for (const auto& total : totals_) sum += total.first, count += total.second;
  return count > 0 ? sum / count : 0;
}

template <class T>
void Enlarger<T>::write(View<const std::uint8_t> shown, bool centred, double scale, AnyOutput out,
                        ThreadPool& pool) {
  const T offset = centred ? T(-mean(shown, pool)) : T(0);
  with_result(out, [&]<class Out>(View<Out> result) {
    pool.split(shown.rows, [&](Index first, Index last, int) {
      for (Index j = first; j < last; ++j) {
        for (const bool known : {true, false}) {
          const auto write_run = [&](Index begin, Index end) {
            const Index left = across_.starts[begin], right = across_.starts[end];
            for (Index y = down_.starts[j]; y < down_.starts[j + 1]; ++y) {
              known ? blend(y, left, right, offset, scale, result[y])
                    : std::fill(result[y] + left, result[y] + right, Out(NAN));
            }
          };
          each_run(shown[j], shown.cols, write_run, known);
        }
      }
    });
  });
}

template <class T>
void Enlarger<T>::write_flags(View<const std::uint8_t> flags, View<std::uint8_t> out) const {
  fill(out, 0);
  for (Index j = 0; j < flags.rows; ++j) {
    each_run(flags[j], flags.cols, [&](Index begin, Index end) {
      for (Index y = down_.starts[j]; y < down_.starts[j + 1]; ++y)
        std::fill(out[y] + across_.starts[begin], out[y] + across_.starts[end], 1);
    });
  }
}

template class Enlarger<float>;
template class Enlarger<double>;
template void Enlarger<float>::blend(Index, Index, Index, float, double, float*) const;
template void Enlarger<double>::blend(Index, Index, Index, double, double, double*) const;

}  // namespace unshear
