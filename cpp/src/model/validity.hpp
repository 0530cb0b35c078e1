// Which samples of each map count, and how much: from masks, weights, and NaN in the maps.
#pragma once

#include <span>

#include "model/rules.hpp"

namespace unshear {

class Validity {
 public:
  // The shears must have been checked.
  Validity(std::span<const MapSettings> maps, bool centered, const Box& frame);

  // Checks and copies other masks and weights. They take effect in the next `update`.
  void set_masks(std::span<const MapSettings> maps);
  // Finds the valid samples of a frame. Its maps may be cut, and without them only the masks and
  // weights count. Returns whether anything differs from the call before. Throws NotFinite for a
  // valid sample that is infinite.
  template <class T = double>
  bool update(std::span<const View<const T>> maps = {});

  // After `update`, and until the next: a mask of the frame's shape unless all are valid, and
  // weights up to 1 unless all are equal.
  MapSettings operator[](size_t m) const;

 private:
  // Each array has the frame's size, or is empty.
  struct Map {
    Shear shear;
    Box inner;
    Vector<std::uint8_t> given_mask, mask;
    Vector<double> given_weights;
    Vector<float> weights;
  };

  Box place(const char* name, Extent array, const Map& map) const;
  template <class T>
  void copy_weights(View<const T> weights, Map& map) const;
  template <class T>
  Vector<std::uint8_t> find_mask(size_t m, View<const T> values) const;
  bool normalise_weights();

  Box frame_;
  Vector<Map> maps_;
};

}  // namespace unshear
