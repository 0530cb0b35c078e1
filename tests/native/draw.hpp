// Draws arguments across their whole range, with extra weight on its ends and a little beyond them.
#pragma once

#include <random>

#include "scene.hpp"

class Draw {
 public:
  explicit Draw(unsigned seed) : engine_(seed) {}

  bool chance(double share) { return real(0, 1) < share; }
  Index whole(Index low, Index high) { return low + Index(engine_() % (high - low + 1)); }
  double real(double low, double high) { return low + (high - low) * (engine_() * 0x1p-32); }
  double logarithmic(double low, double high) { return low * std::pow(high / low, real(0, 1)); }
  template <class T>
  T among(std::initializer_list<T> values) {
    return values.begin()[whole(0, std::ssize(values) - 1)];
  }
  double sign() { return among({1.0, -1.0}); }
  // Mostly `usual`.
  double or_absurd(double usual) {
    return chance(0.99) ? usual : sign() * among<double>({0, NAN, INFINITY, 1e300, 1e19, 1e-310});
  }

  // Some frames are long and thin, but none has many more than `most` x `most` pixels.
  Box shape(Index least, Index most) {
    const auto side = [&] { return chance(0.08) ? whole(1, 5) : whole(least, most); };
    if (chance(0.9)) return {0, 0, side(), side()};
    const Index thin = whole(1, 12), other = whole(1, most * most / 12);
    return chance(0.5) ? Box{0, 0, thin, other} : Box{0, 0, other, thin};
  }

  double length(Index side) {
    switch (whole(0, 9)) {
      case 0:
        return double(side - whole(0, 2));
      case 1:
        return real(0, double(side));
      case 2:
        return logarithmic(1e-6, 2);
      case 3:
        return double(whole(1, 4)) + sign() * logarithmic(1e-15, 0.1);
      case 4:
      case 5:
        return real(0.5, 1 + double(side) / 4);
      default:
        return double(whole(1, 1 + side / 4));
    }
  }

  // Along x and y in turn, or oblique, or nearly parallel.
  std::vector<Shear> shears(Index count, const Box& frame) {
    const Index style = whole(0, 9);
    std::vector<Shear> found;
    for (Index m = 0; m < count; ++m) {
      Shear shear{or_absurd(sign() * length(frame.cols)), or_absurd(sign() * length(frame.rows))};
      if (style < 4) shear = {std::ceil(shear.x), std::ceil(shear.y)};
      if (style % 3 != 0 || frame.rows == 1) (m % 2 && frame.rows > 1 ? shear.x : shear.y) = 0;
      if (style == 9 && m % 2) shear = {found[m - 1].x * real(-1, 1), found[m - 1].y};
      if (style == 6 && m % 2) shear = {-found[m - 1].y, found[m - 1].x};
      found.push_back(shear);
    }
    return found;
  }

  Carrier carrier() {
    const auto component = [&] {
      switch (whole(0, 7)) {
        case 0:
          return among({0.0, 0.5, -0.5, 0.25, 1.0 / 3});
        case 1:
          return sign() * (0.5 - logarithmic(1e-9, 0.05));
        case 2:
          return sign() * logarithmic(1e-4, 0.1);
        default:
          return or_absurd(real(-0.5, 0.5));
      }
    };
    return {component(), component()};
  }

  // Without data, half of the time.
  Frame<std::uint8_t> mask(const Box& frame) {
    const Index style = whole(0, 11), period = whole(2, 9);
    const double cx = real(0, frame.cols), cy = real(0, frame.rows), size = real(0, frame.cols),
                 share = among({0.0, 0.01, 0.3, 0.6, 0.9, 0.99});
    Frame<std::uint8_t> found(frame.rows, frame.cols, [&](double x, double y) -> int {
      switch (style) {
        case 0:
          return std::hypot(x - cx, y - cy) < size;
        case 1:
          return std::hypot(x - cx, y - cy) > size / 2;
        case 2:
          return std::abs(x - cx) > period && std::abs(y - cy) > 1;
        case 3:
          return Index(x * share + y) % period;
        case 4:
          return 255 * (std::abs(x - cx) < size && std::abs(y - cy) < size / period);
        default:
          return chance(share);
      }
    });
    if (style > 5) found.data = nullptr;
    return found;
  }

  template <class T>
  double magnitude() {
    const double most = std::numeric_limits<T>::max_exponent10 + 1;
    return chance(0.8) ? 1 : chance(0.1) ? 0 : std::pow(10, real(-most - 8, most));
  }

  // value(x, y) times a magnitude, sometimes with noise, and with pixels that are not finite.
  template <class T, class Value>
  Frame<T> spoiled(const Box& frame, double scale, Value value) {
    const double noise = among({0.0, 0.0, 0.01, 3.0}),
                 holes = among({0.0, 0.0, 0.0, 0.0, 0.003, 0.3});
    const double hole = chance(0.9) ? NAN : INFINITY;
    return {frame.rows, frame.cols, [&](double x, double y) {
              const double found =
                  chance(holes) ? hole : scale * (value(x, y) + noise * real(-1, 1));
              return std::abs(found) > std::numeric_limits<T>::max() ? INFINITY : found;
            }};
  }

  // Mostly the frame itself.
  Box or_another(Box frame) {
    if (chance(0.02)) (chance(0.5) ? frame.rows : frame.cols) += among({-1, 1});
    return frame;
  }

  Smoothness smoothness() {
    return {chance(0.4) ? 0 : int(whole(1, 8)), chance(0.7) ? 0 : int(whole(1, 3))};
  }

 private:
  std::mt19937 engine_;
};
