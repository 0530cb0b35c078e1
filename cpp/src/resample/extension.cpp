#include "resample/extension.hpp"

#include <array>
#include <cmath>
#include <span>
#include <utility>

#include "base/statistics.hpp"

namespace unshear {
namespace {

constexpr Index kMargin = kExtensionMargin;
// Two slanted passes of 8 taps, about a point up to 3 pixels outside, reach this deep.
constexpr int kLayers = 15;
constexpr int kPatience = 3;
constexpr Index kEdgeSamples = 300;
constexpr double kWorthAPoint = 1.2;

// Deep pixels weigh next to nothing in a stencil, and only need to stay tame.
int most_points(int layer) { return layer <= 6 ? 8 : layer <= 9 ? 2 : 1; }

// kWeights[n][j] is the weight of the pixel j + 1 steps back, in extrapolating from n pixels.
constexpr auto kWeights = [] {
  std::array<std::array<double, 8>, 9> weights{};
  for (int n = 1; n <= 8; ++n) {
    weights[n][0] = n;
    for (int j = 1; j < n; ++j) weights[n][j] = -weights[n][j - 1] * (n - j) / (j + 1);
  }
  return weights;
}();

}  // namespace

template <class T>
Extension<T>::Extension(Index rows, Index cols)
    : storage_(rows + 2 * kMargin, cols + 2 * kMargin),
      pixels_(storage_.crop({kMargin, kMargin, cols, rows})),
      depths_(storage_.rows, storage_.cols) {
  fill(depths_, kFar);
}

template <class T>
int Extension<T>::depth(Index x, Index y) const {
  const Box box{-kMargin, -kMargin, depths_.cols, depths_.rows};
  return box.contains(x, y) ? depths_[y + kMargin][x + kMargin] : kFar;
}

// The pixels to continue, by their depth.
template <class T>
auto Extension<T>::find_layers() -> Vector<Vector<Pixel>> {
  Vector<Vector<Pixel>> layers(kLayers + 1);
  const auto spread = [&](Pixel from, int layer) {
    for (const Pixel d : directions()) {
      std::uint8_t& depth = depths_[from.y + d.y][from.x + d.x];
      if (depth != kFar) continue;
      depth = std::uint8_t(layer);
      layers[layer].push_back({from.x + d.x, from.y + d.y});
    }
  };
  for (Index y = kMargin; y < kMargin + pixels_.rows; ++y) {
    const std::uint8_t *above = depths_[y - 1], *here = depths_[y], *below = depths_[y + 1];
    for (Index x = kMargin; x < kMargin + pixels_.cols; ++x) {
      if (here[x] == 0 && (here[x - 1] | here[x + 1] | above[x] | below[x])) spread({x, y}, 1);
    }
  }
  for (int layer = 2; layer <= kLayers; ++layer) {
    for (const Pixel p : layers[layer - 1]) spread(p, layer);
  }
  return layers;
}

// The direction with the longest run behind it, and of those the one that leans least on pixels
// that are themselves extrapolated.
template <class T>
auto Extension<T>::best_step(Pixel p, int layer) const -> Step {
  Step best{p.y * storage_.stride + p.x, 0, 0};
  int best_leaning = 0;
  for (const Pixel d : directions()) {
    int points = 0, leaning = 0;
    for (; points < most_points(layer); ++points) {
      const int depth = depths_[p.y + (points + 1) * d.y][p.x + (points + 1) * d.x];
      if (depth == kFar) break;
      leaning += depth * depth;
    }
    if (points > best.points || (points == best.points && leaning < best_leaning)) {
      best = {best.target, std::int32_t(d.y * storage_.stride + d.x), points};
      best_leaning = leaning;
    }
  }
  return best;
}

// A pixel beside a thin spur has only short runs behind it. It waits a few rounds, in which the
// gap between the spur and the body usually fills.
template <class T>
void Extension<T>::grow() {
  Vector<Vector<Pixel>> layers = find_layers();
  for (const auto& layer : layers) {
    for (const Pixel p : layer) depths_[p.y][p.x] = kFar;
  }
  Vector<Pixel> done;
  for (int round = 1; round <= kLayers + kPatience; ++round) {
    for (int layer = std::max(round - kPatience, 1); layer <= std::min(round, kLayers); ++layer) {
      done.clear();
      std::erase_if(layers[layer], [&](Pixel p) {
        const Step step = best_step(p, layer);
        if (step.points < most_points(layer) && round < layer + kPatience) return false;
        steps_.push_back(step);
        done.push_back(p);
        return true;
      });
      for (const Pixel p : done) depths_[p.y][p.x] = std::uint8_t(layer);
    }
    if (round == 1) first_layer_ = std::ssize(steps_);
  }
}

// The error of extrapolating from n pixels is the n-th difference, which the last known pixels
// show. One more pixel must reduce it clearly, to be worth its faster growth in the deeper layers.
template <class T>
int Extension<T>::choose_points() const {
  double errors[kMostPoints] = {};
  each_sample(1, first_layer_, kEdgeSamples, [&](Index s, Index) {
    const Step& step = steps_[s];
    double values[kMostPoints];
    for (int j = 0; j < kMostPoints; ++j)
      values[j] = storage_.data[step.target + (j + 1) * step.stride];
    for (int n = 1; n < kMostPoints; ++n) {
      for (int j = 0; j + n < kMostPoints; ++j) values[j] -= values[j + 1];
      errors[n] += std::abs(values[0]);
    }
  });
  if (first_layer_ == 0) return 2;
  int best = 1;
  for (int n = 2; n < kMostPoints; ++n) {
    if (errors[n] * std::pow(kWorthAPoint, n - best) < errors[best]) best = n;
  }
  return best == kMostPoints - 1 ? kMostPoints : best;
}

template <class T>
void Extension<T>::extend() {
  const int chosen = choose_points();
  for (const Step& step : steps_) {
    const int points = std::min(chosen, step.points);
    T* pixel = storage_.data + step.target;
    double value = 0;
    for (int j = 0; j < points; ++j)
      value += kWeights[points][j] * pixel[(j + 1) * Index{step.stride}];
    *pixel = T(value);
  }
}

template <class T>
void Extension<T>::load_border(View<const T> values) {
  for (Index y = 0; y < values.rows; ++y) {
    if (y < kBorderWidth || y >= values.rows - kBorderWidth || values.cols <= 2 * kBorderWidth) {
      std::copy_n(values[y], values.cols, pixels_[y]);
      continue;
    }
    for (const Index x : {Index{0}, values.cols - kBorderWidth})
      std::copy_n(values[y] + x, kBorderWidth, pixels_[y] + x);
  }
  extend();
}

template class Extension<float>;
template class Extension<double>;

}  // namespace unshear
