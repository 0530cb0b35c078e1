#include "model/forward.hpp"

namespace unshear {

template <class T>
Forward<T>::Forward(View<const T> phi) : phi_(phi.rows, phi.cols), tails_(phi.rows, phi.cols) {
  phi_.plan([&](Index x, Index y) {
    gaps_ |= std::isnan(phi[y][x]);
    return !std::isnan(phi[y][x]);
  });
  load(phi);
}

template <class T>
Resampler<T>& Forward<T>::resampler(const Box& box, Point origin, int threads) {
  for (const Kept& kept : kept_) {
    if (kept.resampler && kept.box == box && kept.origin.x == origin.x && kept.origin.y == origin.y)
      return *kept.resampler;
  }
  Kept& oldest = kept_[made_++ % std::size(kept_)];
  oldest = {box, origin,
            make_resampler<T>({origin}, {0, 0, tails_.cols, tails_.rows}, box, threads)};
  return *oldest.resampler;
}

template <class T>
void Forward<T>::sample(Point offset, const Box& box, View<T> out, ThreadPool& pool) {
  const View<const T> phi = phi_.pixels();
  const Index left = box.x + floor_of(offset.x), right = box.x - floor_of(-offset.x);
  const Index top = box.y + floor_of(offset.y), bottom = box.y - floor_of(-offset.y);
  if (offset.whole()) {
    for (Index y = 0; y < box.rows; ++y) std::copy_n(phi[top + y] + left, box.cols, out[y]);
  } else {
    resampler(box, offset + Point{double(box.x), double(box.y)}, pool.count()).run(phi, out, pool);
  }
  for (Index y = 0; y < box.rows && gaps_; ++y) {
    for (Index x = 0; x < box.cols; ++x) {
      if (phi_.depth(left + x, top + y) || phi_.depth(right + x, top + y) ||
          phi_.depth(left + x, bottom + y) || phi_.depth(right + x, bottom + y)) {
        out[y][x] = T(NAN);
      }
    }
  }
}

template <class T>
void Forward<T>::difference(const Ends& ends, View<T> out, ThreadPool& pool) {
  fill(out, T(NAN));
  const Box box = ends.inner({0, 0, out.cols, out.rows});
  if (box.cols <= 0 || box.rows <= 0) return;
  const View<T> heads = out.crop(box), tails = tails_.crop(box);
  sample(ends.head, box, heads, pool);
  sample(ends.tail, box, tails, pool);
  for (Index y = 0; y < box.rows; ++y) {
    for (Index x = 0; x < box.cols; ++x) heads[y][x] -= tails[y][x];
  }
}

template class Forward<float>;
template class Forward<double>;

}  // namespace unshear
