#include "fft/dct2d.hpp"

namespace unshear::fft {

// The same factors serve both directions.
Dct2d::Axis::Axis(Index length, simd::Level level) : length(length), dft(length, level) {
  for (Index k = 0; k < length; ++k)
    table.emplace_back(root_of_unity(k, 4 * length) / std::sqrt(double(k ? 2 * length : length)));
}

Dct2d::Dct2d(const Box& shape, int threads)
    : across_(shape.cols, level_), down_(shape.rows, level_), plane_(shape, width_, width_) {
  for (int worker = 0; worker < threads; ++worker) {
    batches_.emplace_back(std::max(across_.dft.out_size(), down_.dft.out_size()));
    lines_.emplace_back(round_up(shape.cols, width_) * width_);
  }
}

void Dct2d::transform(const Axis& axis, bool back, float* lines, Index stride, int worker) const {
  float* batch = batches_[worker].data();
  const Index* slots = axis.dft.slots();
  back ? kernels_.untwiddle(lines, stride, pairs(axis.table), axis.length, batch)
       : kernels_.fold(lines, stride, axis.length, batch);
  axis.dft.forward(batch, batch);
  back ? kernels_.unfold(batch, slots, axis.length, lines, stride)
       : kernels_.twiddle(batch, slots, pairs(axis.table), axis.length, lines, stride);
}

void Dct2d::along_rows(Index top, bool back, int worker) const {
  const View<float> rows = plane_.crop({0, top, plane_.cols, width_});
  float* lines = lines_[worker].data();
  kernels_.transpose_rows(rows, lines, false);
  transform(across_, back, lines, width_, worker);
  kernels_.transpose_rows(rows, lines, true);
}

void Dct2d::down_columns(bool back, ThreadPool& pool) const {
  pool.split(ceil_div(plane_.cols, width_), [&](Index begin, Index end, int worker) {
    for (Index n = begin; n < end; ++n)
      transform(down_, back, plane_.data + n * width_, plane_.stride, worker);
  });
}

void Dct2d::backward(ThreadPool& pool) {
  down_columns(true, pool);
  pool.split(ceil_div(plane_.rows, width_), [&](Index begin, Index end, int worker) {
    for (Index n = begin; n < end; ++n) along_rows(n * width_, true, worker);
  });
}

}  // namespace unshear::fft
