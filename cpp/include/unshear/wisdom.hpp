// What takes the Fourier transforms, and how FFTW plans its work.
#pragma once

#include <string>

#include "unshear/export.h"

namespace unshear {

// FFTW transforms a batch line by line. `lanes` puts one line in each vector lane, and never
// allocates. `automatic` takes the faster: by a rule, or with an effort above `estimate` by timing.
enum class Fft { automatic, fftw, lanes };

// `estimate` plans at once. The others time their choices, for up to about 2 and 20 seconds a
// transform, and may choose differently each run, which changes the last bits of results.
enum class Effort { estimate, measure, patient };

// What FFTW has measured in this process, in its own text format.
UNSHEAR_API std::string export_wisdom();
// Throws std::invalid_argument if the text is damaged, or from another build of FFTW.
UNSHEAR_API void import_wisdom(const std::string& text);

}  // namespace unshear
