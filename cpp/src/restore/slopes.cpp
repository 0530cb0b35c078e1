// Each geometry turns slopes into two maps of differences, which least squares then restores.
#include "unshear/slopes.hpp"

#include <array>
#include <mutex>

#include "base/buffer.hpp"
#include "base/counted_state.hpp"
#include "base/fork_safe_mutex.hpp"
#include "model/validity.hpp"
#include "restore/footprint.hpp"
#include "restore/loops.hpp"
#include "restore/poisson/fried.hpp"
#include "restore/route.hpp"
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

Samples find_differences(const Rule& rule, const Validity& slopes, const Box& frame) {
  const Box region{0, 0, frame.cols - rule.sources[1].dx, frame.rows - rule.sources[1].dy};
  Image<std::uint8_t> valid;
  for (const Source& source : rule.sources) {
    const View<const std::uint8_t> mask = slopes[source.map].mask;
    if (!mask.data) continue;
    if (!valid.data) fill(valid = Image<std::uint8_t>(region.rows, region.cols), 1);
    for (Index y = 0; y < region.rows; ++y) {
      std::transform(valid[y], valid[y] + region.cols, mask[y + source.dy] + source.dx, valid[y],
                     [](std::uint8_t so_far, std::uint8_t flag) { return so_far & (flag != 0); });
    }
  }
  Samples samples = find_samples({{}, valid, {}}, false, region);
  require(samples.box.size() > 0,
          "too few slopes are valid to tie two pixels together along both axes");
  samples.ends.tail = rule.tail;
  samples.ends.head = rule.head;
  return samples;
}

}  // namespace

template <class T>
struct Integrator<T>::State {
  explicit State(const SlopeSettings& settings)
      : frame{0, 0, settings.cols, settings.rows},
        reused(settings.reused),
        find_nan(settings.find_nan),
        rules(kRules[settings.geometry == Geometry::fried]),
        validity(std::array<MapSettings, 2>{{{{}, settings.masks[0]}, {{}, settings.masks[1]}}},
                 false, frame) {
    if (find_nan) return;
    validity.update();
    prepare();
    if (!reused) return;
    // A frame of zeros makes the solver allocate all that later frames need.
    const Buffer<T> zeros(frame.cols);
    const View<const T> flat{zeros.data(), frame.rows, frame.cols, 0};
    solve(flat, flat, Image<T>(frame.rows, frame.cols, Start::unset));
    realtime = !solver->allocates();
  }

  void prepare() {
    solver.reset();
    samples.clear(), slopes.clear();
    Settings plan{
        .rows = frame.rows, .cols = frame.cols, .smoothness = kSmoothness, .reused = reused};
    for (int m = 0; m < 2; ++m) {
      const Point shear =
          samples.emplace_back(find_differences(rules[m], validity, frame)).ends.shear();
      plan.maps.push_back({{shear.x, shear.y}, validity[m].mask});
      slopes.push_back(
          find_samples({{double(m == 0), double(m == 1)}, validity[m].mask}, true, frame));
    }
    const Box& cells = slopes[0].box;
    direct = rules == kRules[1] && slopes[0].mask.empty() && slopes[1].mask.empty() &&
             cells == slopes[1].box &&
             std::min(cells.rows, cells.cols) >= FriedSolver<T>::kLeastSide;
    require_memory(direct ? 16.0 * double(cells.size()) : footprint(plan, sizeof(T)),
                   "the integration");
    if (direct) return void(solver = std::make_unique<FriedSolver<T>>(cells));
    for (int m = 0; m < 2; ++m)
      differences[m] = Image<T>(samples[m].box.rows, samples[m].box.cols, Start::unset);
    solver = make_solver<T>(plan, samples, pool, true);
  }

  Report solve(View<const T> gx, View<const T> gy, View<T> out) {
    const View<const T> given[] = {gx, gy},
                        cropped[] = {gx.crop(slopes[0].box), gy.crop(slopes[1].box)};
    for (int m = 0; m < 2 && !direct; ++m) {
      const Box& box = samples[m].box;
      const auto [a, b] = rules[m].sources;
      for (Index y = 0; y < box.rows; ++y) {
        const T* first = given[a.map][box.y + y + a.dy] + box.x + a.dx;
        const T* second = given[b.map][box.y + y + b.dy] + box.x + b.dx;
        std::transform(first, first + box.cols, second, differences[m][y],
                       [p = T(a.share), q = T(b.share)](T u, T v) { return p * u + q * v; });
      }
    }
    const View<const T> maps[] = {differences[0], differences[1]};
    Report report = solve_at_any_scale<T>(*solver, direct ? slopes : samples,
                                          direct ? cropped : maps, out, Estimate::none);
    report.misreading = find_misreading<T>(slopes, cropped);
    return report;
  }

  Box frame;
  // Whether the solver takes the slopes themselves.
  bool direct = false;
  bool reused, find_nan, realtime = false;
  const Rule* rules;
  Validity validity;
  // Of the differences; and of the slopes, as if those were centred differences.
  Vector<Samples> samples, slopes;
  Image<T> differences[2];
  ThreadPool pool{1};
  std::unique_ptr<Solver<T>> solver;
  ForkSafeMutex mutex;
  MemoryCounter memory;
};

template <class T>
Integrator<T>::Integrator(const SlopeSettings& settings) {
  require(settings.rows >= 2 && settings.cols >= 2,
          "slopes must be at least 2 pixels high and wide");
  require_frame(settings.rows, settings.cols);
  state_ = make_counted<State>(settings);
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
  require(gx.rows == gy.rows && gx.cols == gy.cols,
          "gx and gy have shapes (%td, %td) and (%td, %td); they must be equal", gx.rows, gx.cols,
          gy.rows, gy.cols);
  require_shape("gx", gx, s.frame);
  require_shape("gy", gy, s.frame);
  require_output("out", out, s.frame);
  const std::lock_guard lock(s.mutex);
  std::optional<MemoryCounter::Scope> scope;
  if (!s.realtime) scope.emplace(&s.memory);
  if (s.find_nan && (s.validity.template update<T>(slopes) || !s.solver)) s.prepare();
  return s.solve(gx, gy, out);
}

template <class T>
bool Integrator<T>::realtime() const {
  return state_->realtime;
}

template <class T>
size_t Integrator<T>::nbytes() const {
  return state_->memory.bytes();
}

template <class T>
void Integrator<T>::set_masks(View<const std::uint8_t> x, View<const std::uint8_t> y) {
  const std::lock_guard lock(state_->mutex);
  require(state_->find_nan, "only an integrator with find_nan takes other masks");
  state_->validity.set_masks(std::array<MapSettings, 2>{{{{}, x}, {{}, y}}});
}

template class Integrator<float>;
template class Integrator<double>;

}  // namespace unshear
