#include "restore/nullspace/taper.hpp"

#include <cmath>
#include <numbers>

namespace unshear {
namespace {

double ramp(double distance, double length) {
  const double sine = std::sin(std::numbers::pi / 2 * std::min(distance / length, 1.0));
  return sine * sine * sine * sine;
}

// out[x] = the least of (x - i)^2 + heights[i], by the lower envelope of the parabolas
// (Felzenszwalb and Huttenlocher).
void lower_envelope(const Vector<double>& heights, Vector<double>& out) {
  struct Parabola {
    Index apex;
    double from;
  };
  Vector<Parabola> envelope{{0, -INFINITY}};
  for (Index i = 1; i < std::ssize(heights); ++i) {
    const auto crossing = [&](Index j) {
      return (heights[i] - heights[j] + double(i * i - j * j)) / double(2 * (i - j));
    };
    while (crossing(envelope.back().apex) <= envelope.back().from) envelope.pop_back();
    envelope.push_back({i, crossing(envelope.back().apex)});
  }
  for (Index x = std::ssize(heights) - 1; x >= 0; --x) {
    while (envelope.back().from > double(x)) envelope.pop_back();
    const Index apex = envelope.back().apex;
    out[x] = double((x - apex) * (x - apex)) + heights[apex];
  }
}

}  // namespace

template <class T>
Buffer<T> taper_window(Index size, Index first, Index count, double longest) {
  Buffer<T> weights(size + 2 * simd::kMostLanes);
  const double length = std::min(longest, double(count + 1) / 2);
  for (Index n = 0; n < count; ++n)
    weights[first + n] = T(ramp(double(std::min(n + 1, count - n)), length));
  return weights;
}

template <class T>
Windows<T>::Windows(const Graph& graph, bool tapered) {
  const Box &domain = graph.domain, &frame = graph.frame;
  const double wide = tapered ? taper_length(graph.period_x) : 1,
               high = tapered ? taper_length(graph.period_y) : 1;
  across[0] = taper_window<T>(domain.cols, 0, domain.cols, wide);
  down[0] = taper_window<T>(domain.rows, frame.y, frame.rows, high);
  across[1] = taper_window<T>(domain.cols, frame.x, frame.cols, wide);
  down[1] = taper_window<T>(domain.rows, 0, domain.rows, high);
}

template <class T>
Taper<T>::Taper(const Graph& graph) {
  if (graph.rectangle) {
    windows_.emplace(graph, true);
  } else {
    fill_by_distance(graph);
  }
}

// The taper follows the distance to the nearest pixel that no edge reaches.
template <class T>
void Taper<T>::fill_by_distance(const Graph& graph) {
  const Index rows = graph.domain.rows, cols = graph.domain.cols;
  const double length = taper_length(std::max(graph.period_x, graph.period_y));
  // A single row is a 1-D problem, with no edge above or below.
  const T outside = rows == 1 ? T(length) : 0;
  pixels_ = Image<T>(rows, cols + simd::kMostLanes);
  for (Index y = 0; y < rows; ++y) {
    for (Index x = 0; x < cols; ++x) {
      if (graph.part(x, y) != linalg::kNoNode)
        pixels_[y][x] = (y > 0 ? pixels_[y - 1][x] : outside) + 1;
    }
  }
  Vector<double> vertical(cols, outside), heights(cols + 2), squares(cols + 2);
  for (Index y = rows - 1; y >= 0; --y) {
    for (Index x = 0; x < cols; ++x) {
      vertical[x] = std::min<double>(vertical[x] + 1, pixels_[y][x]);
      heights[x + 1] = vertical[x] * vertical[x];
    }
    lower_envelope(heights, squares);
    for (Index x = 0; x < cols; ++x) {
      const double square = squares[x + 1];
      pixels_[y][x] = square == 0                 ? 0
                      : square >= length * length ? 1
                                                  : T(ramp(std::sqrt(square), length));
    }
  }
}

template <class T>
RowWeights<T> Taper<T>::row(Index y) const {
  if (pixels_.data)
    return {.taper = {pixels_[y], pixels_[y]}, .factor = {1, 1}, .ahead = pixels_.stride};
  const auto& [across, down] = *windows_;
  return {{across[0].data(), across[1].data()}, {down[0][y], down[1][y]}};
}

template Buffer<double> taper_window(Index, Index, Index, double);
template struct Windows<float>;
template struct Windows<double>;
template class Taper<float>;
template class Taper<double>;

}  // namespace unshear
