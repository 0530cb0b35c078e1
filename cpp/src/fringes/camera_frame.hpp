// Reads camera frames of any pixel type.
#pragma once

#include "base/buffer.hpp"
#include "base/require.hpp"

namespace unshear {

// Returns visit(view), with the view of the frame's own type.
template <class Visit>
auto with_pixels(AnyInput frame, Visit visit) {
  switch (frame.type) {
    case PixelType::float32:
      return visit(frame.as<const float>());
    case PixelType::uint8:
      return visit(frame.as<const std::uint8_t>());
    case PixelType::uint16:
      return visit(frame.as<const std::uint16_t>());
    case PixelType::uint32:
      return visit(frame.as<const std::uint32_t>());
    case PixelType::int16:
      return visit(frame.as<const std::int16_t>());
    case PixelType::int32:
      return visit(frame.as<const std::int32_t>());
    case PixelType::int64:
      return visit(frame.as<const std::int64_t>());
    default:
      return visit(frame.as<const double>());
  }
}

// Throws std::invalid_argument unless it has the shape of the reference.
void require_like_reference(AnyInput image, const Box& frame);

class FrameReader {
 public:
  // `mask` may have no data. It is copied.
  FrameReader(const Box& frame, View<const std::uint8_t> mask);

  // With NaN where it is masked, and valid until the next call. Refuses infinity.
  View<const double> read(const char* name, AnyInput image);

 private:
  Box frame_;
  Image<std::uint8_t> mask_;
  Image<double> pixels_;
};

}  // namespace unshear
