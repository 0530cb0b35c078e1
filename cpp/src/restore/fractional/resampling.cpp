#include "restore/fractional/resampling.hpp"

namespace unshear {
namespace {

// A pixel of the frame is restored if the grid's nearest is at most this many steps from the data.
constexpr int kFarthestFromData = 3;

// Each pixel of the grid takes after the nearest one of the frame.
Image<std::uint8_t> flat_on_grid(View<const std::uint8_t> flat, const Grid& grid) {
  Image<std::uint8_t> found(grid.frame.rows, grid.frame.cols);
  for (Index j = 0; j < found.rows; ++j) {
    for (Index i = 0; i < found.cols; ++i) {
      const Point at = grid.to_frame(double(i), double(j));
      const Index x = nearest_to(at.x), y = nearest_to(at.y);
      found[j][i] = Box{0, 0, flat.cols, flat.rows}.contains(x, y) && flat[y][x];
    }
  }
  return found;
}

}  // namespace

template <class T>
ResamplingSolver<T>::ResamplingSolver(const Settings& settings, Vector<Samples> maps,
                                      ThreadPool& pool)
    : pool_(pool),
      frame_{0, 0, settings.cols, settings.rows},
      given_(std::move(maps)),
      grid_(choose_grid(given_, frame_)),
      wavefront_(grid_.frame.rows, grid_.frame.cols),
      coverage_(given_, frame_) {
  if (settings.separate_rows && settings.rows > 1) {
    throw std::invalid_argument("separate rows with a fractional shear must come one to a frame");
  }
  Vector<Samples> resampled;
  for (size_t m = 0; m < given_.size(); ++m) {
    const Box &from = given_[m].box, &to = grid_.maps[m].samples.box;
    auto resampler =
        make_resampler<T>(grid_.maps[m].place, from, to, pool.count(), grid_.maps[m].terms);
    Map& map =
        maps_.emplace_back(Map{{from.rows, from.cols}, std::move(resampler), {to.rows, to.cols}});
    map.given.plan([&](Index x, Index y) { return given_[m].valid(x, y); });
    views_.push_back(map.on_grid);
    resampled.push_back(grid_.maps[m].samples);
  }
  const Image<std::uint8_t> flat =
      settings.flat.data ? flat_on_grid(settings.flat, grid_) : Image<std::uint8_t>();
  Settings whole = settings;
  whole.flat = flat;
  whole.noise = on_grid(settings.noise);
  whole.rows = grid_.frame.rows;
  whole.cols = grid_.frame.cols;
  solver_ = make_solver<T>(whole, std::move(resampled), pool, true);
  if (settings.reused) {
    solver_->solve(views_, wavefront_.pixels(), Estimate::none);
    plan_return();
  }
}

template <class T>
double ResamplingSolver<T>::repeats() const {
  double sum = 0;
  for (const Term& term : grid_.maps[0].terms) sum += term.weight;
  return sum;
}

// Interpolation keeps the density of noise at low frequencies.
template <class T>
Noise ResamplingSolver<T>::on_grid(Noise noise) const {
  noise.sigma *= repeats() / std::sqrt(std::abs(grid_.to_frame.u.cross(grid_.to_frame.v)));
  return noise;
}

template <class T>
void ResamplingSolver<T>::plan_return() {
  const View<const T> phi = wavefront_.pixels();
  wavefront_.plan([&](Index x, Index y) { return !std::isnan(phi[y][x]); });
  const Affine back = grid_.to_frame.inverse();
  coverage_.restrict_to([&](Index x, Index y) {
    const Point at = back(double(x), double(y));
    return wavefront_.depth(nearest_to(at.x), nearest_to(at.y)) <= kFarthestFromData;
  });
  return_ = make_resampler<T>(back, grid_.frame, frame_, pool_.count());
}

template <class T>
Report ResamplingSolver<T>::solve(std::span<const View<const T>> maps, View<T> out,
                                  Estimate estimate) {
  for (size_t m = 0; m < maps.size(); ++m) {
    maps_[m].resampler->load_and_run(maps[m], maps_[m].given, maps_[m].on_grid, pool_);
  }
  Report report = solver_->solve(views_, wavefront_.pixels(), estimate);
  if (!return_) plan_return();
  report.noise /= repeats(), report.residual_rms /= repeats();
  wavefront_.extend();
  return_->run(wavefront_.pixels(), out, pool_);
  coverage_.finish(out);
  return report;
}

template class ResamplingSolver<float>;
template class ResamplingSolver<double>;

}  // namespace unshear
