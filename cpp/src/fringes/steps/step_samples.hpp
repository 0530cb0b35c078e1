// A sample of the pixels of stepped frames, in triples along rows and columns. The second
// difference of a triple has no smooth illumination in it: only noise if it is tight, and fringes
// if it is wide.
#pragma once

#include "base/geometry.hpp"
#include "fringes/steps/step_model.hpp"

namespace unshear::steps {

class StepSamples {
 public:
  // About `count` triples whose pixels are `lag` apart, and valid in every frame.
  StepSamples(std::span<const AnyInput> frames, View<const std::uint8_t> mask, Index lag,
              Index count, double scale);

  Index size() const { return std::ssize(places); }
  // The values of one of the three pixels, in every frame.
  const double* values(Index triple, int pixel) const {
    return &values_[(3 * triple + pixel) * frames_];
  }
  // The variance of the middle pixel over the frames.
  double modulation(Index triple) const;
  void second_difference(Index triple, double* out) const;
  // Keeps the triples whose pixels all have strong fringes.
  void keep_strong();

  // From 0 to 1 across the frame.
  Vector<Point> places;

 private:
  double modulation(Index triple, int pixel) const;

  Index frames_;
  Vector<double> values_;
};

// The variance of a pixel, which rises with its level.
struct StepNoise {
  double dark = 0, dark_level = 0, slope = 0;

  double at(double level) const { return dark + slope * std::max(level - dark_level, 0.0); }
};

// From tight triples.
StepNoise measure_noise(const StepSamples& samples, const StepModel& model);

// The mean square of the residual for each degree of freedom, and that of the amplitude.
struct StepMisfit {
  double residual = 0, amplitude = 0, noise = 0;
};

StepMisfit measure_misfit(const StepSamples& samples, const StepModel& model,
                          const StepNoise& noise);

}  // namespace unshear::steps
