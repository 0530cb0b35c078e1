#include "fft/planar_dft.hpp"

namespace unshear::fft {

template <class T>
PlanarDft<T>::PlanarDft(const Box& shape, int threads, Backend backend)
    : down_(shape.rows, level_, backend), across_(shape.cols, level_, backend) {
  for (int part = 0; part < 2; ++part) {
    planes_[part] = Bordered<T>(shape, simd::kMostLanes);
    transposed_[part] = Bordered<T>({0, 0, shape.rows, shape.cols}, simd::kMostLanes);
  }
  for (int worker = 0; worker < threads; ++worker)
    batches_.emplace_back(std::max(down_.out_size(), across_.out_size()));
}

// With its parts swapped, a forward transform is a backward one.
template <class T>
void PlanarDft<T>::transform(int real, ThreadPool& pool) {
  const Index lanes = simd::lanes<T>(level_);
  const auto columns_to_rows = [&](const Dft<T>& dft, const Bordered<T>* from,
                                   const Bordered<T>* to) {
    pool.split(ceil_div(from->cols, lanes), [&](Index begin, Index end, int worker) {
      T* batch = batches_[worker].data();
      for (Index x = begin * lanes; x < end * lanes; x += lanes) {
        kernels_.from_planes(from[real].data + x, from[!real].data + x, from->stride, from->rows,
                             batch);
        dft.forward(batch, batch);
        kernels_.to_planes(batch, dft.slots(), from->rows, to[real][x], to[!real][x], to->stride);
      }
    });
  };
  columns_to_rows(down_, planes_, transposed_);
  columns_to_rows(across_, transposed_, planes_);
}

template class PlanarDft<float>;
template class PlanarDft<double>;

}  // namespace unshear::fft
