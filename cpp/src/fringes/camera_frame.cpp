#include "fringes/camera_frame.hpp"

#include "fringes/survey.hpp"
#include "model/rules.hpp"
#include "unshear/fringes.hpp"
#include "unshear/limits.hpp"

namespace unshear {

void require_like_reference(const char* name, AnyInput image, const Box& frame) {
  require_array(name, image);
  require(Extent(image).frame() == frame,
          "%s has shape (%td, %td), but the reference has shape (%td, %td); a frame must have "
          "the size of the reference, so crop both alike",
          name, image.rows, image.cols, frame.rows, frame.cols);
}

FrameCopy::FrameCopy(AnyInput image) {
  if (!image.data) return;
  with_pixels(image, [&]<class P>(View<const P> pixels) {
    bytes_ = Buffer<char>(pixels.rows * pixels.cols * Index{sizeof(P)}, Start::unset);
    const View<P> own{reinterpret_cast<P*>(bytes_.data()), pixels.rows, pixels.cols, pixels.cols};
    copy(pixels, own);
    view_ = View<const P>(own);
  });
}

template <class T>
Image<T> read_frame(const char* name, AnyInput image, View<const std::uint8_t> mask) {
  require_array(name, image);
  const Box frame = Extent(image).frame();
  require_optional("mask", mask, frame);
  require_memory(double(frame.size()) * sizeof(T), name);
  const Survey marks = survey(image, kThoroughSurvey);
  Image<T> found(frame.rows, frame.cols);
  with_pixels(image, [&](auto pixels) {
    each_pixel(frame, [&](Index x, Index y) {
      const double value = double(pixels[y][x]);
      const bool missing = (mask.data && !mask[y][x]) || marks.is_mark(value);
      if (!missing && std::isinf(value)) refuse_infinity(name, x, y);
      found[y][x] = missing ? T(NAN) : T(value);
    });
  });
  return found;
}

template Image<float> read_frame(const char*, AnyInput, View<const std::uint8_t>);
template Image<double> read_frame(const char*, AnyInput, View<const std::uint8_t>);

double clipping_level(PixelType type, double peak) {
  const bool whole = type != PixelType::float32 && type != PixelType::float64;
  return whole && peak >= 255 && peak < 0x1p62 && std::has_single_bit(std::uint64_t(peak) + 1)
             ? peak
             : 0;
}

Report find_saturation(AnyInput image, double level) {
  require_array("image", image);
  if (level != 0) require_positive("saturation", level);
  const Survey marks = survey(image, kThoroughSurvey);
  const Index count = with_pixels(image, [&]<class T>(View<const T> pixels) -> Index {
    const T most = marks.high < INFINITY && std::is_integral_v<T>
                       ? T(std::min(marks.high, 0x1p62) - 1)
                       : std::numeric_limits<T>::max();
    T peak = 0;
    for (Index y = 0; y < pixels.rows && (level != 0 || std::is_integral_v<T>); ++y) {
      for (const T value : std::span(pixels[y], pixels.cols))
        peak = std::max(peak, value > most ? T(0) : value);
    }
    if (level == 0) level = clipping_level(image.type, double(peak));
    Index found = 0;
    for (Index y = 0; y < pixels.rows && level != 0 && double(peak) >= level; ++y)
      found += std::count_if(pixels[y], pixels[y] + pixels.cols, [&](T value) {
        return double(value) >= level && !marks.is_mark(double(value));
      });
    return found;
  });
  return {.saturation = {double(count) / double(image.rows * image.cols), level}};
}

Saturation saturation_of(std::span<const AnyInput> frames, double level) {
  Saturation all;
  for (const AnyInput frame : frames) {
    const Saturation one = find_saturation(frame, level).saturation;
    if (one.level > all.level) all = {0, one.level};
    if (one.level == all.level) all.share += one.share / double(frames.size());
  }
  return all;
}

Report average_frames(std::span<const AnyInput> frames, AnyOutput out, double saturation) {
  require(!frames.empty(), "there is no frame to average");
  const Box frame = Extent(frames[0]).frame();
  require_result("out", out, frame);
  const Image<double> mean(frame.rows, frame.cols);
  for (const AnyInput image : frames) {
    require_like_reference("a frame", image, frame);
    const Image<double> pixels = read_frame<double>("a frame", image);
    each_pixel(frame,
               [&](Index x, Index y) { mean[y][x] += pixels[y][x] / double(frames.size()); });
  }
  const Report report{.saturation = saturation_of(frames, saturation)};
  with_result(out, [&]<class T>(View<T> result) {
    each_pixel(frame, [&](Index x, Index y) { result[y][x] = T(mean[y][x]); });
  });
  return report;
}

}  // namespace unshear
