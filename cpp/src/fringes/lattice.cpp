#include "fringes/lattice.hpp"

#include "base/require.hpp"
#include "unshear/fringes.hpp"

namespace unshear {

void require_carrier(Carrier c) {
  require(std::abs(c.x) <= 0.5 && std::abs(c.y) <= 0.5 && (c.x != 0 || c.y != 0),
          "a carrier must be (x, y) in cycles per pixel, not zero and at most 0.5, but is (%g, %g)",
          c.x, c.y);
}

// A fast carrier comes close to the alias of its own conjugate.
template <class Norm>
double Lattice::nearest(Norm norm) const {
  double found = 1;
  for (int c = 0; c < count_; ++c)
    found = std::min({found, norm(aliased(carriers_[c])), norm(aliased(carriers_[c] * 2))});
  if (count_ == 2)
    found = std::min({found, norm(aliased(order(1, 1))), norm(aliased(order(1, -1)))});
  return found;
}

double Lattice::clearance() const {
  return nearest([](Point gap) { return gap.length(); });
}

double Lattice::square_clearance() const {
  return nearest([](Point gap) { return std::max(std::abs(gap.x), std::abs(gap.y)); });
}

const Lattice& Lattice::checked(const Box& frame) const {
  require(count_ > 0, "there is no carrier");
  for (int c = 0; c < count_; ++c) require_carrier({carriers_[c].x, carriers_[c].y});
  require(clearance() * double(std::max(frame.rows, frame.cols)) >= 2,
          "a carrier is too close to zero, to the Nyquist limit or to another carrier for this "
          "frame to tell them apart");
  return *this;
}

}  // namespace unshear
