// The forward model for any shear, prepared for one set of known pixels.
#pragma once

#include "model/samples.hpp"
#include "resample/resampler.hpp"

namespace unshear {

template <class T>
class Forward {
 public:
  // The pixels of `phi` that are not NaN are the known ones.
  explicit Forward(View<const T> phi);

  // Takes new values for the known pixels.
  void load(View<const T> phi) { phi_.load(phi); }
  // NaN where either end has an unknown pixel beside it, or leaves the frame.
  void difference(const Ends& ends, View<T> out, ThreadPool& pool);

 private:
  // out = phi at `offset` from each pixel of `box`.
  void sample(Point offset, const Box& box, View<T> out, ThreadPool& pool);
  Resampler<T>& resampler(const Box& box, Point origin, int threads);

  Extension<T> phi_;
  Image<T> tails_;
  bool gaps_ = false;
  // The last few, which are enough for the ends of two maps.
  struct Kept {
    Box box;
    Point origin;
    std::unique_ptr<Resampler<T>> resampler;
  };
  Kept kept_[4];
  size_t made_ = 0;
};

}  // namespace unshear
