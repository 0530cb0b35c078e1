#include "fringes/camera_frame.hpp"

#include "model/rules.hpp"
#include "unshear/fringes.hpp"
#include "unshear/limits.hpp"

namespace unshear {

void require_like_reference(AnyInput image, const Box& frame) {
  require_array("image", image);
  require(Extent(image).frame() == frame,
          "image has shape (%td, %td), but the reference has shape (%td, %td); a frame must have "
          "the size of the reference, so crop both alike",
          image.rows, image.cols, frame.rows, frame.cols);
}

FrameReader::FrameReader(const Box& frame, View<const std::uint8_t> mask) : frame_(frame) {
  require_frame(frame.rows, frame.cols);
  require_optional("mask", mask, frame);
  if (mask.data) copy(mask, mask_ = Image<std::uint8_t>(frame.rows, frame.cols));
}

View<const double> FrameReader::read(const char* name, AnyInput image) {
  require_like_reference(image, frame_);
  View<const double> found = image.as<const double>();
  if (image.type != PixelType::float64 || mask_.data) {
    if (!pixels_.data) pixels_ = Image<double>(frame_.rows, frame_.cols, Start::unset);
    with_pixels(image, [&](auto pixels) {
      for (Index y = 0; y < frame_.rows; ++y) std::copy_n(pixels[y], frame_.cols, pixels_[y]);
    });
    if (mask_.data)
      each_pixel(frame_,
                 [&](Index x, Index y) { pixels_[y][x] = mask_[y][x] ? pixels_[y][x] : NAN; });
    found = pixels_;
  }
  if (image.type == PixelType::float64 || image.type == PixelType::float32)
    require_no_infinity(name, found);
  return found;
}

Report find_saturation(AnyInput image, double level) {
  require_array("image", image);
  if (level != 0) require_positive("saturation", level);
  const Index count = with_pixels(image, [&]<class T>(View<const T> pixels) -> Index {
    T peak = 0;
    for (Index y = 0; y < pixels.rows && (level != 0 || std::is_integral_v<T>); ++y) {
      for (const T value : std::span(pixels[y], pixels.cols)) peak = std::max(peak, value);
    }
    if (level == 0 && peak >= 255 && std::has_single_bit(std::uint64_t(peak) + 1))
      level = double(peak);
    Index found = 0;
    for (Index y = 0; y < pixels.rows && level != 0 && double(peak) >= level; ++y)
      found += std::count_if(pixels[y], pixels[y] + pixels.cols,
                             [=](T value) { return double(value) >= level; });
    return found;
  });
  return {.saturation = {double(count) / double(image.rows * image.cols), level}};
}

}  // namespace unshear
