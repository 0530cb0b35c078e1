// Reads camera frames of any pixel type.
#pragma once

#include <span>

#include "base/buffer.hpp"
#include "base/require.hpp"
#include "unshear/report.hpp"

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
void require_like_reference(const char* name, AnyInput image, const Box& frame);

// A frame that is kept in its own type. It may have no data.
class FrameCopy {
 public:
  explicit FrameCopy(AnyInput image);
  AnyInput view() const { return view_; }

 private:
  Buffer<char> bytes_;
  AnyInput view_;
};

// With NaN where a pixel is masked or marked as a gap. Refuses infinity. `mask` may have no data.
template <class T>
Image<T> read_frame(const char* name, AnyInput image, View<const std::uint8_t> mask = {});

// The level at which a frame with this largest value seems to clip, or 0.
double clipping_level(PixelType type, double peak);
// Of all the frames together.
Saturation saturation_of(std::span<const AnyInput> frames, double level = 0);

}  // namespace unshear
