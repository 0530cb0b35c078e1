// Which peaks of a spectrum are the carriers.
#pragma once

#include "fringes/lattice.hpp"
#include "fringes/spectrum.hpp"
#include "unshear/report.hpp"

namespace unshear {

// `count` is 1, 2, or 0 for as many as there are. Throws std::invalid_argument if there are fewer.
Lattice choose_carriers(const Spectrum& spectrum, int count, CarrierDoubts& doubts);

// Notes a harmonic that sampling folds into the band of a carrier.
void find_aliased_harmonic(View<const double> image, const Lattice& carriers,
                           CarrierDoubts& doubts);

}  // namespace unshear
