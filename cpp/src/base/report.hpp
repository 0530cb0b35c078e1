// The warnings of a report, for callers that must not allocate.
#pragma once

#include "unshear/report.hpp"

namespace unshear {

class WarningSink {
 public:
  virtual void add(QualityFlag flag, double severity, const char* text) = 0;

 protected:
  ~WarningSink() = default;
};

bool has_large_harmonic_error(const Report& report);
void find_warnings(const Report& report, WarningSink& sink);

}  // namespace unshear
