#include "instruments/sensor_intensities.hpp"

namespace unshear {

template <class T>
SensorIntensities<T>::SensorIntensities(const Sidebands<T>& sidebands, double dark)
    : sidebands_(sidebands),
      grid_{0, 0, sidebands.grid().cols, sidebands.grid().rows},
      dark_(dark),
      light_(grid_.rows, grid_.cols) {
  for (int c = 0; c < sidebands.carriers().count(); ++c)
    amplitudes_[c] = Image<T>(grid_.rows, grid_.cols);
}

template <class T>
inline double SensorIntensities<T>::amplitude(int c, Index x, Index y) const {
  const T real = sidebands_.real(c)[y][x], imaginary = sidebands_.imaginary(c)[y][x];
  return std::sqrt(real * real + imaginary * imaginary);
}

template <class T>
void SensorIntensities<T>::keep_as_reference(const PhaseMaps<T>& phases, bool uniform) {
  reference_scale_ = sidebands_.frame().scale();
  const auto keep = [&](View<T> map, auto value) {
    double sum = 0, count = 0;
    each_pixel(grid_, [&](Index x, Index y) {
      map[y][x] = T(value(x, y));
      if (phases.is_bright(x, y)) sum += map[y][x], count += 1;
    });
    if (uniform) fill(map, T(sum / count));
  };
  keep(light_, [&](Index x, Index y) { return light(x, y); });
  for (int c = 0; c < sidebands_.carriers().count(); ++c)
    keep(amplitudes_[c], [&](Index x, Index y) { return amplitude(c, x, y); });
}

template <class T>
void SensorIntensities<T>::transmission(const PhaseMaps<T>& phases, View<T> out) const {
  const double factor = reference_scale_ / sidebands_.frame().scale();
  each_pixel(grid_, [&](Index x, Index y) {
    const bool seen = light_[y][x] > 0 && !phases.is_blind(x, y);
    out[y][x] = T(seen ? factor * light(x, y) / light_[y][x] : NAN);
  });
}

template <class T>
void SensorIntensities<T>::dark_field(const PhaseMaps<T>& phases, int c, double noise,
                                      View<T> out) const {
  // The light must stand this far above the noise, and above the ringing of the brightest.
  constexpr double kDeviations = 5, kOfBrightest = 1e-3;
  double brightest = 0;
  each_pixel(grid_, [&](Index x, Index y) { brightest = std::max(brightest, light(x, y)); });
  const double least =
      std::max(kDeviations * std::sqrt(noise * sidebands_.noise_gain()), kOfBrightest * brightest);
  each_pixel(grid_, [&](Index x, Index y) {
    const bool seen = light(x, y) > least && light_[y][x] > 0 && !phases.is_blind(x, y);
    out[y][x] =
        T(seen ? amplitude(c, x, y) * light_[y][x] / (light(x, y) * amplitudes_[c][y][x]) : NAN);
  });
}

template class SensorIntensities<float>;
template class SensorIntensities<double>;

}  // namespace unshear
