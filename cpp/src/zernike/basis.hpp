// Zernike terms as (x + i y)^m times a polynomial in rho^2, by a three-term recurrence.
#pragma once

#include "base/memory_counter.hpp"
#include "unshear/zernike.hpp"
#include "zernike/term_table.hpp"

namespace unshear::zernike {

class Basis {
 public:
  Basis(std::span<const Term> terms, double obscuration);

  Recurrence recurrence() const { return {steps_.data(), starts_.data(), std::ssize(starts_) - 1}; }

 private:
  Vector<RadialStep> steps_;
  Vector<Index> starts_{0};
};

}  // namespace unshear::zernike
