#include "restore/requirements.hpp"

#include "model/rules.hpp"
#include "unshear/limits.hpp"

namespace unshear {

void require_settings(const Settings& settings) {
  require_smoothness(settings.smoothness);
  require_threads(settings.threads);
  require_frame(settings.rows, settings.cols);
  require(!settings.maps.empty(), "there is no map");
  const Box frame{0, 0, settings.cols, settings.rows};
  const bool spectral = settings.method != Method::least_squares;
  require(!settings.flat.data || settings.maps.size() == 1,
          "flat is for one map alone, but there are %zu; they need no such help",
          settings.maps.size());
  require(!settings.find_flat || (settings.maps.size() == 1 && !settings.flat.data && !spectral &&
                                  !settings.separate_rows),
          "a flat region is found only for one map of a frame, by least squares");
  const Noise& noise = settings.noise;
  require(std::isnan(noise.sigma) || (noise.sigma >= 0 && std::isfinite(noise.sigma)),
          "noise must be a standard deviation of at least 0, not %g", noise.sigma);
  require(!(noise.sigma > 0 || noise.fixed) || !(spectral || settings.separate_rows),
          "the noise filter belongs to least squares on frames");
  for (int ring = 0; noise.fixed && ring < NoiseFilter::kRings; ++ring)
    require(noise.fixed->signal[ring] >= 0 && noise.fixed->weak_signal[ring] >= 0,
            "the noise filter is damaged");
  require_optional("flat", settings.flat, frame);
  require(!settings.separate_rows || settings.rows == 1 || spectral,
          "least squares takes separate rows one to a frame");
  require(!settings.smooth_extension || settings.method == Method::origin_shift ||
              settings.method == Method::average,
          "a smooth extension belongs to \"origin_shift\" and \"average\"");
  require(spectral || (settings.fft == Fft::automatic && settings.effort == Effort::estimate),
          "fft and effort belong to the spectral methods, not to least squares");
  Vector<Shear> shears;
  for (const MapSettings& map : settings.maps) {
    require_shear(shears.emplace_back(map.shear), frame);
    const Box inner = Ends(map.shear, settings.centered).inner(frame);
    require(inner.cols > 0 && inner.rows > 0, "a shear is as long as the frame");
    require(!settings.separate_rows || map.shear.y == 0, "separate rows take shears along x alone");
  }
  if (!settings.separate_rows) require_directions(shears);
}

void require_samples(const Settings& settings, std::span<const Samples> maps) {
  for (size_t m = 0; m < maps.size(); ++m) {
    require(maps[m].box.size() > 0, "maps[%zu] has no valid sample: all are NaN or masked", m);
    require(maps[m].weights.empty() || settings.method == Method::least_squares,
            "weights belong to least squares, not to the spectral methods");
  }
  // A pupil must be longer than the shear, or no difference has both ends in it.
  for (const Samples& map : maps) {
    if (settings.separate_rows || map.fills({0, 0, settings.cols, settings.rows})) continue;
    const Point shear = map.ends.shear(), direction = shear * (1 / shear.length());
    double low = INFINITY, high = -INFINITY;
    for (const Samples& other : maps) {
      for (const Point at : other.outline()) {
        low = std::min(low, direction.dot(at));
        high = std::max(high, direction.dot(at));
      }
    }
    require(high - low >= shear.length(),
            "a shear is longer than the pupil: the valid samples span only %td pixels along it",
            nearest_to(high - low) + 1);
  }
}

template <class T>
void refuse_not_finite(std::span<const Samples> samples, std::span<const View<const T>> maps,
                       const Box& frame) {
  // A NaN whose difference leaves the frame is at fault only if there is no other.
  for (const bool inner_only : {true, false}) {
    for (size_t m = 0; m < maps.size(); ++m) {
      const Box &box = samples[m].box, inner = samples[m].ends.inner(frame);
      each_pixel(box, [&](Index i, Index j) {
        const Index x = box.x + i, y = box.y + j;
        if (std::isfinite(maps[m][j][i]) || !samples[m].valid(i, j)) return;
        if (std::isinf(maps[m][j][i])) refuse_infinity(map_name(m), x, y);
        if (inner_only && !inner.contains(x, y)) return;
        throw NotFinite(formatted(
            "a valid sample is not finite: maps[%zu] is NaN at [%td, %td], which the plan's mask "
            "does not cover; give the plan a mask, or let it look with find_nan",
            m, y, x));
      });
    }
  }
  throw NotFinite(formatted("the result overflows float%zu; scale the maps down", 8 * sizeof(T)));
}

template void refuse_not_finite(std::span<const Samples>, std::span<const View<const float>>,
                                const Box&);
template void refuse_not_finite(std::span<const Samples>, std::span<const View<const double>>,
                                const Box&);

}  // namespace unshear
