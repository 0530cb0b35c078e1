#include "unshear/plan.hpp"

#include <cmath>
#include <mutex>
#include <optional>

#include "base/buffer.hpp"
#include "base/fork_safe_mutex.hpp"
#include "restore/footprint.hpp"
#include "restore/solver.hpp"
#include "unshear/limits.hpp"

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
  require_frame(settings.rows, settings.cols);
  require(!settings.maps.empty(), "there is no map");
  require(fits(settings.flat, settings) && (!settings.flat.data || settings.maps.size() == 1),
          "a flat region needs the frame's shape, and one map alone");
  require(!settings.separate_rows || settings.rows == 1 || settings.method != Method::least_squares,
          "least squares takes separate rows one to a frame");
  require(!settings.smooth_extension || settings.method == Method::origin_shift ||
              settings.method == Method::average,
          "only origin_shift and average take a smooth extension");
  require(settings.threads > 0 && settings.threads <= 1024, "threads must be from 1 to 1024");
  for (const MapSettings& map : settings.maps) {
    const auto [x, y] = map.shear;
    require(std::isfinite(x + y), "a shear is not finite");
    require(std::max(std::abs(x), std::abs(y)) >= 1e-7,
            "a shear is zero, or too short to measure anything");
    require(std::abs(x) < settings.cols && std::abs(y) < settings.rows,
            "a shear is as long as the frame");
    const Box inner =
        Ends(map.shear, settings.centered).inner({0, 0, settings.cols, settings.rows});
    require(inner.cols > 0 && inner.rows > 0, "a shear is as long as the frame");
    require(fits(map.mask, settings) && fits(map.weights, settings),
            "a mask or weights do not have the frame's shape");
    require(!map.weights.data || settings.method == Method::least_squares,
            "only least squares takes weights");
  }
}

// A pupil must be longer than the shear, or no difference has both ends in it.
void check_pupil(const Vector<Samples>& maps, const Box& frame) {
  for (const Samples& map : maps) {
    if (map.fills(frame)) continue;
    const Point shear = map.ends.shear(), direction = shear * (1 / shear.length());
    double low = INFINITY, high = -INFINITY;
    for (const Samples& other : maps) {
      for (const Point at : other.outline()) {
        low = std::min(low, direction.dot(at));
        high = std::max(high, direction.dot(at));
      }
    }
    if (high - low < shear.length()) {
      throw std::invalid_argument("a shear is longer than the pupil: the valid samples span only " +
                                  std::to_string(nearest_to(high - low) + 1) + " pixels along it");
    }
  }
}

// Whether test(x, y) holds for all valid samples outside `inner`, in the map's own coordinates.
template <class Test>
bool all_outside(const Samples& samples, const Box& inner, Test test) {
  const Box& box = samples.box;
  for (Index y = box.y; y < box.y + box.rows; ++y) {
    for (Index x = box.x; x < box.x + box.cols; ++x) {
      if (inner.contains(x, y)) {
        x = inner.x + inner.cols - 1;
      } else if (samples.valid_at(x, y) && !test(x, y)) {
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
    Vector<Samples> maps;
    std::unique_ptr<Solver<T>> solver;
  };

  explicit State(const Settings& given)
      : settings(given),
        frame{0, 0, given.cols, given.rows},
        pool(given.threads),
        views(given.maps.size()) {
    for (MapSettings& map : settings.maps) {
      whole.maps.push_back(find_samples(map, given.centered, frame));
      inner_boxes.push_back(whole.maps.back().ends.inner(frame));
      if (!given.border_known) {
        inner.maps.push_back(find_samples(map, given.centered, inner_boxes.back()));
        leaves_frame |= whole.maps.back().box != inner.maps.back().box;
      }
      map.mask = {};
      map.weights = {};
    }
    if (!leaves_frame) inner.maps.clear();
    if (given.flat.data) {
      flat = Image<std::uint8_t>(frame.rows, frame.cols);
      for (Index y = 0; y < frame.rows; ++y) std::copy_n(given.flat[y], frame.cols, flat[y]);
      settings.flat = flat;
    }
    prepare(whole);
    warm_up();
  }

  // A frame of zeros makes the solvers allocate and touch all that later frames need.
  void warm_up() {
    realtime = false;
    const bool fixed =
        settings.method != Method::least_squares || settings.smoothness.order != Smoothness::kAuto;
    if (!settings.reused || settings.threads > 1 || !fixed) return;
    if (leaves_frame && !inner.solver) {
      try {
        prepare(inner);
      } catch (const std::invalid_argument&) {
        // Too little is left without the border. Maps that lack it will get this error.
      }
    }
    const Buffer<T> zeros(frame.cols);
    const Image<T> out(frame.rows, frame.cols, Start::unset);
    bool allocates = false;
    for (const Variant* variant : {&inner, &whole}) {
      if (!variant->solver) continue;
      for (size_t m = 0; m < views.size(); ++m) {
        views[m] = {zeros.data(), variant->maps[m].box.rows, variant->maps[m].box.cols, 0};
      }
      variant->solver->solve(views, out, false);
      allocates |= variant->solver->allocates();
    }
    realtime = !allocates;
  }

  void prepare(Variant& variant) {
    for (const Samples& map : variant.maps)
      require(map.box.size() > 0, "a map has no valid sample");
    if (!settings.separate_rows) check_pupil(variant.maps, frame);
    variant.solver = make_solver<T>(settings, variant.maps, pool);
  }

  bool is_cut(View<const T> map) const { return map.rows != frame.rows || map.cols != frame.cols; }

  // Whether every sample whose difference leaves the frame is missing.
  bool stay_inside(std::span<const View<const T>> maps) const {
    for (size_t m = 0; m < maps.size(); ++m) {
      const auto missing = [&](Index x, Index y) { return std::isnan(maps[m][y][x]); };
      if (!is_cut(maps[m]) && !all_outside(whole.maps[m], inner_boxes[m], missing)) return false;
    }
    return true;
  }

  Settings settings;
  Box frame;
  ThreadPool pool;
  Vector<Box> inner_boxes;
  Image<std::uint8_t> flat;
  bool leaves_frame = false;
  // With and without the samples whose difference leaves the frame. Unless the plan is real-time,
  // `inner` is prepared on first use.
  Variant whole, inner;
  Vector<View<const T>> views;
  ForkSafeMutex mutex;
  std::atomic<bool> realtime = false;
  MemoryCounter memory;
};

template <class T>
Plan<T>::Plan(const Settings& settings) {
  check(settings);
  require_memory(footprint(settings, sizeof(T)), "the plan");
  MemoryCounter first;
  {
    const MemoryCounter::Scope scope(&first);
    state_ = std::make_unique<State>(settings);
  }
  const MemoryCounter::Scope scope(&state_->memory);
  MemoryCounter::add(first.bytes());
}

template <class T>
Plan<T>::~Plan() = default;
template <class T>
Plan<T>::Plan(Plan&&) noexcept = default;
template <class T>
Plan<T>& Plan<T>::operator=(Plan&&) noexcept = default;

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

  const std::lock_guard lock(s.mutex);
  // The first use of a thread's own variables can itself allocate.
  std::optional<MemoryCounter::Scope> scope;
  if (!s.realtime || estimate) scope.emplace(&s.memory);
  auto& variant = s.leaves_frame && s.stay_inside(maps) ? s.inner : s.whole;
  if (!variant.solver) s.prepare(variant);
  for (size_t m = 0; m < maps.size(); ++m) {
    Box box = variant.maps[m].box;
    if (s.is_cut(maps[m])) {
      require(box.intersection(s.inner_boxes[m]) == box,
              "a map lacks samples that the plan counts on");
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
  const std::lock_guard lock(state_->mutex);
  const MemoryCounter::Scope scope(&state_->memory);
  state_->settings.smoothness = smoothness;
  for (auto* variant : {&state_->whole, &state_->inner}) {
    if (variant->solver) variant->solver->set_smoothness(smoothness);
  }
  state_->warm_up();
}

template <class T>
bool Plan<T>::realtime() const {
  return state_->realtime;
}

template <class T>
size_t Plan<T>::nbytes() const {
  return state_->memory.bytes();
}

template class Plan<float>;
template class Plan<double>;

}  // namespace unshear
