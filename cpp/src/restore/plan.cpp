#include "unshear/plan.hpp"

#include <cmath>
#include <mutex>
#include <optional>

#include "base/counted_state.hpp"
#include "base/fork_safe_mutex.hpp"
#include "model/validity.hpp"
#include "restore/diagnosis.hpp"
#include "restore/footprint.hpp"
#include "restore/loops.hpp"
#include "restore/requirements.hpp"
#include "restore/route.hpp"
#include "unshear/limits.hpp"

namespace unshear {
namespace {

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
        validity(std::in_place, given.maps, given.centered, frame),
        views(given.maps.size()) {
    for (MapSettings& map : settings.maps) {
      map = {map.shear};
      inner_boxes.push_back(Ends(map.shear, given.centered).inner(frame));
      longest_shear = std::max(longest_shear, std::hypot(map.shear.x, map.shear.y));
    }
    if (given.flat.data) {
      flat = Image<std::uint8_t>(frame.rows, frame.cols);
      copy(given.flat, flat);
      settings.flat = flat;
    }
    if (given.find_nan) return;
    validity->update();
    prepare_for_valid_samples();
    validity.reset();
    warm_up();
  }

  void prepare_for_valid_samples() {
    whole = {};
    Settings masked = settings;
    for (size_t m = 0; m < views.size(); ++m) masked.maps[m] = (*validity)[m];
    require_memory(footprint(masked, sizeof(T)), "the plan");
    for (size_t m = 0; m < views.size(); ++m) {
      whole.maps.push_back(find_samples(masked.maps[m], settings.centered, frame));
      if (settings.border_known || settings.find_nan) continue;
      inner.maps.push_back(find_samples(masked.maps[m], settings.centered, inner_boxes[m]));
      leaves_frame |= whole.maps[m].box != inner.maps[m].box;
    }
    if (!leaves_frame) inner.maps.clear();
    prepare(whole);
  }

  // A frame of zeros makes the solvers allocate and touch all that later frames need.
  void warm_up() {
    realtime = false;
    const bool fixed =
        settings.method != Method::least_squares || settings.smoothness.order != Smoothness::kAuto;
    if (!settings.reused || settings.threads > 1 || settings.find_nan || !fixed) return;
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
      variant->solver->solve(views, out, Estimate::none);
      allocates |= variant->solver->allocates();
    }
    realtime = !allocates;
  }

  void prepare(Variant& variant) {
    require_samples(settings, variant.maps);
    variant.solver = make_solver<T>(settings, variant.maps, pool);
  }

  bool is_cut(const auto& map) const { return map.rows != frame.rows || map.cols != frame.cols; }

  // Whether every sample whose difference leaves the frame is missing.
  bool stay_inside(std::span<const View<const T>> maps) const {
    for (size_t m = 0; m < maps.size(); ++m) {
      const auto missing = [&](Index x, Index y) { return std::isnan(maps[m][y][x]); };
      if (!is_cut(maps[m]) && !all_outside(whole.maps[m], inner_boxes[m], missing)) return false;
    }
    return true;
  }

  // `Array` has rows and cols.
  template <class Array>
  void require_shapes(std::span<const Array> maps) const {
    require(maps.size() == views.size(),
            "the number of maps is wrong: the plan takes %zu maps, but got %zu", views.size(),
            maps.size());
    for (size_t m = 0; m < maps.size(); ++m) {
      const Box& shape = is_cut(maps[0]) ? inner_boxes[m] : frame;
      require(maps[m].rows == shape.rows && maps[m].cols == shape.cols,
              "maps[%zu] has shape (%td, %td), but the plan needs maps of shape (%td, %td), or "
              "each short of that by its own shear",
              m, maps[m].rows, maps[m].cols, frame.rows, frame.cols);
    }
  }

  void require_arrays(std::span<const View<const T>> maps, View<T> out) const {
    require_shapes(maps);
    require_output("out", out, frame);
    for (const View<const T> map : maps) {
      require_array("a map", map);
      require_apart("out", out, map);
    }
  }

  // Prepares for the samples that these maps have, and crops `views` to them.
  const Variant& select(std::span<const View<const T>> maps) {
    if (validity && (validity->update(maps) || !whole.solver)) prepare_for_valid_samples();
    Variant& variant = leaves_frame && stay_inside(maps) ? inner : whole;
    if (!variant.solver) prepare(variant);
    for (size_t m = 0; m < maps.size(); ++m) {
      Box box = variant.maps[m].box;
      if (is_cut(maps[m])) {
        require(box.intersection(inner_boxes[m]) == box,
                "a map lacks samples that the plan counts on");
        box.x -= inner_boxes[m].x;
        box.y -= inner_boxes[m].y;
      }
      views[m] = maps[m].crop(box);
    }
    return *(last = &variant);
  }

  // Leaves the outliers of the frame, if it has any.
  Report solve(const Variant& variant, View<T> out, Estimate estimate,
               std::optional<Outliers<T>>& outliers) {
    try {
      Solver<T>& solver = *variant.solver;
      Report report = solve_at_any_scale<T>(solver, variant.maps, views, out, estimate);
      if (report.has_outliers && settings.smoothness.order == Smoothness::kAuto &&
          settings.noise.filters(settings.smoothness)) {
        find_outliers(variant, outliers);
        if (outliers->count() > 0)
          report = solve_at_any_scale<T>(solver, variant.maps, outliers->mended(), out, estimate);
        report.outliers = outliers->count();
      }
      if (!settings.separate_rows && (!realtime || estimate != Estimate::none))
        report.misreading = find_misreading<T>(variant.maps, outliers ? outliers->mended() : views,
                                               settings.negligible);
      report.shear = longest_shear, report.negligible = settings.negligible;
      return report;
    } catch (const NotFinite&) {
      refuse_not_finite<T>(variant.maps, views, frame);
    }
  }

  void find_outliers(const Variant& variant, std::optional<Outliers<T>>& outliers) {
    struct Exact {
      State& state;
      ~Exact() { state.configure(state.settings.smoothness, state.settings.noise); }
    } const until_done{*this};
    configure({2, 0}, {.sigma = 0});
    outliers.emplace(variant.maps, views, frame, *variant.solver, pool);
  }

  void configure(Smoothness smoothness, const Noise& noise) {
    for (const Variant* variant : {&whole, &inner}) {
      if (variant->solver)
        variant->solver->set_smoothness(smoothness), variant->solver->set_noise(noise);
    }
  }

  void keep(Smoothness smoothness, Noise noise) {
    configure(settings.smoothness = smoothness, settings.noise = noise);
    warm_up();
  }

  Settings settings;
  Box frame;
  double longest_shear = 0;
  ThreadPool pool;
  // Kept only to find NaN.
  std::optional<Validity> validity;
  Vector<Box> inner_boxes;
  Image<std::uint8_t> flat;
  bool leaves_frame = false;
  // With and without the samples whose difference leaves the frame. Unless the plan is real-time,
  // `inner` is prepared on first use.
  Variant whole, inner;
  const Variant* last = &whole;
  Vector<View<const T>> views;
  ForkSafeMutex mutex;
  std::atomic<bool> realtime = false;
  MemoryCounter memory;
};

template <class T>
Plan<T>::Plan(const Settings& settings) {
  require_settings(settings);
  state_ = make_counted<State>(settings);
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
  s.require_arrays(maps, out);
  const std::lock_guard lock(s.mutex);
  // The first use of a thread's own variables can itself allocate.
  std::optional<MemoryCounter::Scope> scope;
  if (!s.realtime || estimate) scope.emplace(&s.memory);
  std::optional<Outliers<T>> outliers;
  return s.solve(s.select(maps), out, estimate ? Estimate::whole : Estimate::none, outliers);
}

template <class T>
Report Plan<T>::choose_smoothness(std::span<const View<const T>> maps, View<T> out) {
  State& s = *state_;
  require(s.settings.method == Method::least_squares, "only least squares has a smoothness");
  s.require_arrays(maps, out);
  const std::lock_guard lock(s.mutex);
  const MemoryCounter::Scope scope(&s.memory);
  const Smoothness smoothness = s.settings.smoothness;
  const Noise noise = s.settings.noise;
  try {
    s.keep({}, {.sigma = noise.sigma});
    std::optional<Outliers<T>> outliers;
    const Report report = s.solve(s.select(maps), out, Estimate::none, outliers);
    s.keep(report.smoothness, {noise.sigma, report.filter});
    return report;
  } catch (...) {
    s.keep(smoothness, noise);
    throw;
  }
}

template <class T>
Report Plan<T>::diagnose(std::span<const View<const T>> maps, View<T> out,
                         std::span<const View<T>> residuals, bool explain,
                         std::span<const View<std::uint8_t>> marks) {
  State& s = *state_;
  s.require_arrays(maps, out);
  require(residuals.empty() || residuals.size() == maps.size(),
          "there must be one residual for each map");
  require(marks.empty() || marks.size() == maps.size(),
          "there must be one frame of outliers for each map");
  for (const View<std::uint8_t> flags : marks) require_output("outliers", flags, s.frame);
  for (const View<T> residual : residuals) {
    require_output("a residual", residual, s.frame);
    require_apart("a residual", residual, out);
    for (const View<const T> map : maps) require_apart("a residual", residual, map);
  }
  const std::lock_guard lock(s.mutex);
  const MemoryCounter::Scope scope(&s.memory);
  const auto& variant = s.select(maps);
  std::optional<Outliers<T>> outliers;
  Report report = s.solve(variant, out, Estimate::whole, outliers);
  for (size_t m = 0; m < marks.size(); ++m) {
    fill(marks[m], 0);
    if (outliers) outliers->mark(m, marks[m]);
  }
  const MemoryCounter::Scope passing(nullptr);
  find_residuals<T>(s.settings, variant.maps, s.views, out, residuals, explain,
                    outliers ? &*outliers : nullptr, report);
  const MemoryCounter::Scope counted(&s.memory);
  outliers.reset();
  return report;
}

template <class T>
void Plan<T>::require_shapes(std::span<const Box> shapes) const {
  state_->require_shapes(shapes);
}

template <class T>
void Plan<T>::set_masks(std::span<const MapSettings> maps) {
  const std::lock_guard lock(state_->mutex);
  require(state_->settings.find_nan, "only a plan with find_nan takes other masks");
  const MemoryCounter::Scope scope(&state_->memory);
  state_->validity->set_masks(maps);
}

template <class T>
std::string Plan<T>::route() const {
  const std::lock_guard lock(state_->mutex);
  const auto& solver = state_->last->solver;
  return solver ? solver->route() : "chosen by the valid samples of each frame";
}

template <class T>
void Plan<T>::set_smoothness(Smoothness smoothness) {
  require_smoothness(smoothness);
  const std::lock_guard lock(state_->mutex);
  const MemoryCounter::Scope scope(&state_->memory);
  state_->keep(smoothness, state_->settings.noise);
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
