// How FFTW, which transforms camera frames, plans its work.
#pragma once

#include <string>

#include "unshear/export.h"

namespace unshear {

// `estimate` plans at once. The others time their choices, for seconds or minutes, and may choose
// differently each run, which changes the last bits of results.
enum class Effort { estimate, measure, patient };

// What FFTW has measured in this process, in its own text format.
UNSHEAR_API std::string export_wisdom();
// Throws std::invalid_argument if the text is damaged, or from another build of FFTW.
UNSHEAR_API void import_wisdom(const std::string& text);

}  // namespace unshear
