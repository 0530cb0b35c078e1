// The kernels that work on a camera's own pixels. Rows have room for a vector beyond their end.
#pragma once

#include "fringes/survey.hpp"
#include "simd/level.hpp"

namespace unshear {

// Stray hits are first looked for in blocks of this many pixels a side.
inline constexpr Index kHitBlock = 16;

template <class T>
struct PixelKernels {
  // Of a row, before its dark level and its gains.
  struct Scan {
    T peak;
    bool missing = false, out_of_range = false;
  };

  // out = (row y - centre) * scale, and NaN for marks. Returns the peak of a row of 8 or 16 bits
  // without marks.
  T (*convert)(AnyInput image, Index y, const Survey& survey, double scale, T* out);
  // row = (row - scale * dark) * gains[x % 2] + shifts[x % 2], held to a range whose squares fit.
  // `dark` may be null.
  Scan (*calibrate)(T* row, Index count, const T* dark, T scale, const T* gains, const T* shifts);
  // For each block of a band of rows: the most by which a pixel lies above, and below, both of its
  // neighbours at plus and minus one of the two `offsets`.
  void (*compare)(View<const T> band, const Index* offsets, T* excess, T* deficit);
  // A bit for each pixel of a block's row that is more than `least` above two of them.
  unsigned (*find_suspects)(const T* row, const Index* offsets, T least);
  // flags[x] = whether column x has a NaN. Returns whether any has.
  bool (*find_nan)(View<const T> band, std::uint8_t* flags);
  // Fills the NaN in one vector of lines, whose samples are `stride` apart, from both sides and at
  // most `reach` deep. What is left becomes `rest`. `work` holds 4 * count vectors.
  void (*predict)(T* lines, Index stride, Index count, const T* weights, Index memory, Index reach,
                  T rest, T* work);

  template <simd::Level>
  static PixelKernels at();
};

}  // namespace unshear
