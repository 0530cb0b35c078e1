// One shear says nothing of what is constant along it. This gives each line along the shear the
// constant that makes the wavefront level in a region known to be flat, and elsewhere as level
// across the lines as it can be.
#pragma once

#include "base/memory_counter.hpp"
#include "linalg/cholesky.hpp"
#include "model/samples.hpp"

namespace unshear {

class LinePistons {
 public:
  // The lines are the rows of `phi`, NaN where unknown. `map` has their differences, and `flat`,
  // which may have no data, is non-zero in the flat region.
  template <class T>
  LinePistons(View<const T> phi, const Samples& map, View<const std::uint8_t> flat);

  template <class T>
  void apply(View<T> phi);

 private:
  using Node = linalg::Node;

  void factorise(Index lines);

  // A gap splits a line in two, unless a difference bridges it.
  Image<Node> line_of_;
  Image<std::uint8_t> flat_;
  linalg::Cholesky factors_;
  Vector<double> constants_, work_;
};

}  // namespace unshear
