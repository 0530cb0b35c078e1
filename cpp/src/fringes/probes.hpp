// The spectra of a few small patches of a frame. They tell its noise, and whether curvature has
// moved its fringes, before the frame is demodulated.
#pragma once

#include <array>

#include "fft/planar_dft.hpp"
#include "fringes/lattice.hpp"

namespace unshear {

class Probes {
 public:
  static constexpr int kCount = 8;

  // They start spread over the frame.
  Probes(const Box& frame, const Lattice& carriers, Effort effort);

  // The pixels of the patches' centres.
  void place(const std::array<Point, kCount>& centres);
  // In pixels.
  Index width() const { return size_ * bin_; }
  // FFTW may, if it takes the transforms.
  bool allocates() const { return library_ == Fft::fftw; }

  template <class T>
  void load(View<const T> pixels);
  // The middle of the range of the fringes' frequencies, or the first carriers if that is near
  // them.
  Lattice follow_carriers() const;
  // The variance that white noise would need to fill the spectrum between these carriers' orders.
  double noise(const Lattice& carriers) const;

 private:
  struct Top {
    Point at;
    float power = 0;
  };

  template <class T>
  void gather(View<const T> pixels, const Box& patch, View<float> to);
  float power(int patch, Index kx, Index ky) const;
  float noise_power(int patch, const Lattice& carriers) const;
  Top find_top(int patch, Point carrier) const;

  Box frame_;
  Lattice carriers_;
  // A sample is the mean of this many pixels a side, and a patch has this many samples a side.
  Index bin_, size_;
  Fft library_;
  Box patches_[kCount];
  Vector<float> across_, down_, sums_;
  double window_power_ = 0;
  // Two patches share each transform.
  Vector<fft::PlanarDft<float>> dfts_;
  ThreadPool pool_{1};
};

}  // namespace unshear
