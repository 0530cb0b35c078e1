// Finds the steps and the lamp's flicker from the frames. docs/theory.md has the method.
#pragma once

#include "fringes/steps/step_samples.hpp"

namespace unshear::steps {

struct StepEstimate {
  // The first step is 0, they mostly rise, and the gains have a mean of 1.
  StepModel model;
  // In radians: the rms error of the phase from that of the estimate, and the ripple that harmonics
  // leave in it, if that is significant.
  double error = INFINITY, ripple = 0;
  // The typical level, in amplitudes.
  double level = 1;
};

// From wide triples with strong fringes. `noise` is a pixel's variance.
StepEstimate estimate_steps(const StepSamples& samples, const StepModel& start, double noise);

// The rms error of the phase that wrong steps give, judged by the part of the residual that follows
// the fringes. There must be a residual.
double misfit_error(const StepSamples& samples, const StepModel& given);

// The rms error of the phase that `given` makes on the frames of an estimate, in either direction.
double phase_error(const StepModel& given, const StepEstimate& truth);

}  // namespace unshear::steps
