#include "unshear/plan.hpp"

#include <cmath>
#include <mutex>

#include "restore/least_squares/solver.hpp"
#include "restore/spectral/solver.hpp"

namespace unshear {
namespace {

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

void check(Smoothness smoothness) {
  require(smoothness.order >= 0 && smoothness.order <= Smoothness::kHighestOrder &&
              smoothness.reweight >= 0,
          "the smoothness is out of range");
}

template <class U>
bool fits(View<U> optional, const Settings& settings) {
  return !optional.data || (optional.rows == settings.rows && optional.cols == settings.cols);
}

void check(const Settings& settings) {
  check(settings.smoothness);
  require(settings.rows > 0 && settings.cols > 0, "the frame is empty");
  require(!settings.maps.empty(), "there is no map");
  require(settings.threads > 0, "threads must be at least 1");
  for (const MapSettings& map : settings.maps) {
    const auto [x, y] = map.shear;
    require(x == std::round(x) && y == std::round(y), "a shear is not whole");
    require(x != 0 || y != 0, "a shear is zero");
    require(std::abs(x) < settings.cols && std::abs(y) < settings.rows,
            "a shear is as long as the frame");
    require(fits(map.mask, settings) && fits(map.weights, settings),
            "a mask or weights do not have the frame's shape");
    require(!map.weights.data || settings.method == Method::least_squares,
            "only least squares takes weights");
  }
}

// Whether test(x, y) holds for all valid samples outside `inner`, in the map's own coordinates.
template <class Test>
bool all_outside(const Edges& edges, const Box& inner, Test test) {
  const Box& box = edges.samples;
  for (Index y = box.y; y < box.y + box.rows; ++y) {
    for (Index x = box.x; x < box.x + box.cols; ++x) {
      if (inner.contains(x, y)) {
        x = inner.x + inner.cols - 1;
      } else if (edges.valid(x - box.x, y - box.y) && !test(x, y)) {
        return false;
      }
    }
  }
  return true;
}

}  // namespace

template <class T>
struct Plan<T>::State {
  struct Variant {
    std::vector<Edges> edges;
    std::unique_ptr<Solver<T>> solver;
  };

  explicit State(const Settings& given)
      : settings(given),
        frame{0, 0, given.cols, given.rows},
        workers(given.threads),
        views(given.maps.size()) {
    for (MapSettings& map : settings.maps) {
      inner_boxes.push_back(inner_samples(frame, map.shear));
      whole.edges.push_back(find_edges(map, frame));
      inner.edges.push_back(find_edges(map, inner_boxes.back()));
      leaves_frame |= whole.edges.back().samples != inner.edges.back().samples;
      map.mask = {};
      map.weights = {};
    }
    if (!leaves_frame) inner.edges.clear();
    prepare(whole);
  }

  void prepare(Variant& variant) {
    for (const Edges& edges : variant.edges) {
      require(edges.samples.size() > 0, "a map has no valid sample");
    }
    const auto make = settings.method == Method::least_squares ? make_least_squares_solver<T>
                                                               : make_spectral_solver<T>;
    variant.solver = make(settings, variant.edges, workers);
  }

  bool is_cut(View<const T> map) const { return map.rows != frame.rows || map.cols != frame.cols; }

  // Whether every sample whose difference leaves the frame is missing.
  bool stay_inside(std::span<const View<const T>> maps) const {
    for (size_t m = 0; m < maps.size(); ++m) {
      const auto missing = [&](Index x, Index y) { return std::isnan(maps[m][y][x]); };
      if (!is_cut(maps[m]) && !all_outside(whole.edges[m], inner_boxes[m], missing)) return false;
    }
    return true;
  }

  Settings settings;
  Box frame;
  Workers workers;
  std::vector<Box> inner_boxes;
  bool leaves_frame = false;
  // With and without the samples whose difference leaves the frame. `inner` is prepared on first
  // use.
  Variant whole, inner;
  std::vector<View<const T>> views;
  std::mutex turn;
};

template <class T>
Plan<T>::Plan(const Settings& settings) {
  check(settings);
  state_ = std::make_unique<State>(settings);
}

template <class T>
Plan<T>::~Plan() = default;

template <class T>
Report Plan<T>::execute(std::span<const View<const T>> maps, View<T> out, bool estimate) {
  State& s = *state_;
  require(maps.size() == s.views.size(), "the number of maps is not the plan's");
  require(out.rows == s.frame.rows && out.cols == s.frame.cols,
          "out does not have the plan's shape");
  for (size_t m = 0; m < maps.size(); ++m) {
    const Box& shape = s.is_cut(maps[0]) ? s.inner_boxes[m] : s.frame;
    require(maps[m].rows == shape.rows && maps[m].cols == shape.cols,
            "a map does not have the plan's shape");
  }

  const std::lock_guard lock(s.turn);
  auto& variant = s.leaves_frame && s.stay_inside(maps) ? s.inner : s.whole;
  if (!variant.solver) s.prepare(variant);
  for (size_t m = 0; m < maps.size(); ++m) {
    Box box = variant.edges[m].samples;
    if (s.is_cut(maps[m])) {
      box.x -= s.inner_boxes[m].x;
      box.y -= s.inner_boxes[m].y;
    }
    s.views[m] = maps[m].crop(box);
  }
  return variant.solver->solve(s.views, out, estimate);
}

template <class T>
void Plan<T>::set_smoothness(Smoothness smoothness) {
  check(smoothness);
  const std::lock_guard lock(state_->turn);
  state_->settings.smoothness = smoothness;
  for (auto* variant : {&state_->whole, &state_->inner}) {
    if (variant->solver) variant->solver->set_smoothness(smoothness);
  }
}

template class Plan<float>;
template class Plan<double>;

}  // namespace unshear
