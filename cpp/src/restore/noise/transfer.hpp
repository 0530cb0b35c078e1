// What the shears pass of the power in each bin of a cosine transform, and the rings of those bins.
#pragma once

#include <span>

#include "model/edges.hpp"
#include "restore/noise/noise_rows.hpp"

namespace unshear {

class Transfer {
 public:
  static constexpr int kRings = NoiseFilter::kRings;

  struct Ring {
    // Its middle, in cycles per pixel.
    double frequency = 0;
    // Its bins and the weak ones; the sums of their transfer, and of its inverse.
    RingSums count;
    double transfer = 0, inverse = 0;
  };

  // `weights` has one for each map.
  Transfer(std::span<const Edges> maps, std::span<const double> weights, const Box& pupil);

  // That of the transform, whose lengths have no large prime factor.
  const Box& shape() const { return shape_; }
  const Ring& operator[](int ring) const { return rings_[ring]; }
  // The ring of a frequency.
  int ring_of(double frequency) const;
  // `work` holds a row too.
  void row(Index y, float* out, float* work) const;
  // Calls visit(ring, begin, count) for the bins of a row. The mean belongs to no ring.
  template <class Visit>
  void each_ring(Index y, Visit visit) const {
    const double ky = double(y) / double(2 * shape_.rows);
    for (Index ring = 0, begin = y == 0; begin < shape_.cols; ++ring) {
      if (edges_[ring] <= ky) continue;
      const double reach =
          2 * double(shape_.cols) * std::sqrt(edges_[ring] * edges_[ring] - ky * ky);
      const Index end = Index(std::min(reach + 1, double(shape_.cols)));
      if (end > begin) visit(int(ring), begin, end - begin), begin = end;
    }
  }

 private:
  struct Map {
    double weight, dy;
    bool oblique;
    Buffer<float> cosines, sines;
  };

  NoiseKernels<float> kernels_ = simd::kernels<NoiseKernels<float>>();
  Box shape_;
  Vector<Map> maps_;
  // What is passed at a lost harmonic, whose neighbours fill it in.
  double floor_ = 0;
  // The outer edge of each ring. The last takes the corners.
  double edges_[kRings];
  Ring rings_[kRings];
};

}  // namespace unshear
