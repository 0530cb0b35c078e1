// Each geometry turns slopes into two maps of differences, which least squares then restores.
#include "unshear/slopes.hpp"

#include <mutex>

#include "base/buffer.hpp"
#include "base/fork_safe_mutex.hpp"
#include "restore/footprint.hpp"
#include "restore/solver.hpp"
#include "unshear/limits.hpp"

namespace unshear {
namespace {

// It sets Fried's waffle, and leaves any cubic exact.
constexpr Smoothness kSmoothness{4, 0};

// The slope of one map at an offset from a difference, and its share in that difference.
struct Source {
  int map;
  Index dx, dy;
  double share;
};

struct Rule {
  Point tail, head;
  Source sources[2];
};

// Southwell averages the slopes at the two ends. Fried's add up to the diagonals of their cell.
constexpr Rule kRules[2][2] = {{{{0, 0}, {1, 0}, {{0, 0, 0, 0.5}, {0, 1, 0, 0.5}}},
                                {{0, 0}, {0, 1}, {{1, 0, 0, 0.5}, {1, 0, 1, 0.5}}}},
                               {{{0, 0}, {1, 1}, {{0, 0, 0, 1}, {1, 0, 0, 1}}},
                                {{1, 0}, {0, 1}, {{0, 0, 0, -1}, {1, 0, 0, 1}}}}};

Samples find_differences(const Rule& rule, const SlopeSettings& settings) {
  const Box region{0, 0, settings.cols - rule.sources[1].dx, settings.rows - rule.sources[1].dy};
  Image<std::uint8_t> valid;
  for (const Source& source : rule.sources) {
    const View<const std::uint8_t> mask = settings.masks[source.map];
    if (!mask.data) continue;
    if (mask.rows != settings.rows || mask.cols != settings.cols) {
      throw std::invalid_argument("a mask does not have the frame's shape");
    }
    if (!valid.data) fill(valid = Image<std::uint8_t>(region.rows, region.cols), 1);
    for (Index y = 0; y < region.rows; ++y) {
      for (Index x = 0; x < region.cols; ++x)
        valid[y][x] &= mask[y + source.dy][x + source.dx] != 0;
    }
  }
  Samples samples = find_samples({{}, valid, {}}, false, region);
  if (samples.box.size() == 0) {
    throw std::invalid_argument(
        "too few slopes are valid to tie two pixels together along both axes");
  }
  samples.ends.tail = rule.tail;
  samples.ends.head = rule.head;
  return samples;
}

}  // namespace

template <class T>
struct Integrator<T>::State {
  Box frame, boxes[2];
  const Rule* rules;
  Image<T> differences[2];
  ThreadPool pool{1};
  std::unique_ptr<Solver<T>> solver;
  ForkSafeMutex mutex;
};

template <class T>
Integrator<T>::Integrator(const SlopeSettings& settings) : state_(std::make_unique<State>()) {
  if (settings.rows < 2 || settings.cols < 2) {
    throw std::invalid_argument("slopes must be at least 2 pixels high and wide");
  }
  require_frame(settings.rows, settings.cols);
  State& s = *state_;
  s.frame = {0, 0, settings.cols, settings.rows};
  s.rules = kRules[settings.geometry == Geometry::fried];
  Vector<Samples> maps;
  for (int m = 0; m < 2; ++m) {
    s.boxes[m] = maps.emplace_back(find_differences(s.rules[m], settings)).box;
    s.differences[m] = Image<T>(s.boxes[m].rows, s.boxes[m].cols, Start::unset);
  }
  Settings plan{.rows = settings.rows,
                .cols = settings.cols,
                .smoothness = kSmoothness,
                .reused = settings.reused};
  for (int m = 0; m < 2; ++m)
    plan.maps.push_back({{maps[m].ends.shear().x, maps[m].ends.shear().y}, settings.masks[m]});
  require_memory(footprint(plan, sizeof(T)), "the integration");
  s.solver = make_whole_solver<T>(plan, std::move(maps), s.pool);
}

template <class T>
Integrator<T>::~Integrator() = default;
template <class T>
Integrator<T>::Integrator(Integrator&&) noexcept = default;
template <class T>
Integrator<T>& Integrator<T>::operator=(Integrator&&) noexcept = default;

template <class T>
Report Integrator<T>::execute(View<const T> gx, View<const T> gy, View<T> out) {
  State& s = *state_;
  const View<const T> slopes[] = {gx, gy};
  for (const View<const T> view : {gx, gy, View<const T>(out)}) {
    if (view.rows != s.frame.rows || view.cols != s.frame.cols) {
      throw std::invalid_argument("the slopes or out do not have the prepared shape");
    }
  }
  const std::lock_guard lock(s.mutex);
  for (int m = 0; m < 2; ++m) {
    const Box& box = s.boxes[m];
    const auto [a, b] = s.rules[m].sources;
    for (Index y = 0; y < box.rows; ++y) {
      const T* first = slopes[a.map][box.y + y + a.dy] + box.x + a.dx;
      const T* second = slopes[b.map][box.y + y + b.dy] + box.x + b.dx;
      std::transform(first, first + box.cols, second, s.differences[m][y],
                     [p = T(a.share), q = T(b.share)](T u, T v) { return p * u + q * v; });
    }
  }
  const View<const T> maps[] = {s.differences[0], s.differences[1]};
  return s.solver->solve(maps, out, false);
}

template class Integrator<float>;
template class Integrator<double>;

}  // namespace unshear
