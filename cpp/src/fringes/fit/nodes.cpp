#include "fringes/fit/nodes.hpp"

#include "base/statistics.hpp"
#include "linalg/cholesky.hpp"

namespace unshear::fit {
namespace {

Affine node_places(int level, const Box& box, double side) {
  const Affine cells = Pyramid::to_frame(level, box);
  return {cells((side - 1) / 2, (side - 1) / 2), cells.u * side, cells.v * side};
}

// A cell that is far darker than those `reach` away on both sides lies on an engraved line or a
// scratch. If it is the bottom of a clipped fringe, nothing is lost without it.
void drop_thin_lines(View<float> cells, Index reach) {
  constexpr float kDarker = 0.5F, kLeastStep = 0.2F;
  if (reach < 1) return;
  reach = std::max<Index>(reach, 2);
  const Image<std::uint8_t> marks(cells.rows, cells.cols);
  for (Index y = reach; y < cells.rows - reach; ++y) {
    const float *row = cells[y], *above = cells[y - reach], *below = cells[y + reach];
    for (Index x = reach; x < cells.cols - reach; ++x) {
      const float beside =
          std::max(std::min(above[x], below[x]), std::min(row[x - reach], row[x + reach]));
      marks[y][x] = (row[x] < kDarker * beside) & (row[x] < beside - kLeastStep);
    }
  }
  each_pixel({0, 0, cells.cols - 2, cells.rows - 2}, [&](Index x, Index y) {
    if (marks[y][x + 1] | marks[y + 1][x] | marks[y + 1][x + 1] | marks[y + 1][x + 2] |
        marks[y + 2][x + 1])
      cells[y + 1][x + 1] = NAN;
  });
}

}  // namespace

Nodes::Nodes(const Pyramid& pyramid, int level, const Box& box, Index side, double period)
    : grid{0, 0, ceil_div(box.cols, side), ceil_div(box.rows, side)},
      to_frame(node_places(level, box, double(side))),
      resolved(std::clamp(int(0.55 * std::ldexp(period, -level)) - 1, 0, kHarmonics)),
      side_(side),
      ones_(grid),
      slopes_{Plane(grid), Plane(grid)} {
  for (Index cell = 0; cell < side * side; ++cell)
    std::fill_n(cells_.emplace_back(grid).data(), ones_.size(), NAN);
  const Image<float> cells = pyramid.crop(level, box);
  drop_thin_lines(cells, Index(std::ldexp(period, -level) / 10));
  for (Index y = 0; y < box.rows; ++y) {
    const float* row = cells[y];
    for (Index first = 0; first < side; ++first) {
      float* to = &cells_[y % side * side + first](0, y / side);
      for (Index x = first; x < box.cols; x += side) *to++ = row[x];
    }
  }
  std::fill_n(ones_.data(), ones_.size(), 1.0F);
  for (int k = 0; k < kSums; ++k) {
    sum_data_[k] = (sums_[k] = Plane(grid)).data();
    weighted_data_[k] = (weighted_[k] = Plane(grid)).data();
  }
}

Point Nodes::offset(Index cell) const {
  const double side = double(side_), middle = (side - 1) / 2;
  return {(double(cell % side_) - middle) / side, (double(cell / side_) - middle) / side};
}

void Nodes::load(const Plane& phase) {
  for (Index y = 0; y < grid.rows && side_ > 1; ++y) {
    const Index above = std::max<Index>(y - 1, 0), below = std::min(y + 1, grid.rows - 1),
                last = grid.cols - 1;
    for (Index x = 0; x <= last; ++x)
      slopes_[1](x, y) = (phase(x, below) - phase(x, above)) / float(below - above);
    for (Index x = 1; x < last; ++x) slopes_[0](x, y) = (phase(x + 1, y) - phase(x - 1, y)) / 2;
    slopes_[0](0, y) = phase(1, y) - phase(0, y);
    slopes_[0](last, y) = phase(last, y) - phase(last - 1, y);
  }
  for (float* sums : sum_data_) std::fill_n(sums, ones_.size(), 0.0F);
  for (Index cell = 0; cell < cells_per_node(); ++cell) {
    kernels_.add_cells(cells_[cell].data(), phase.data(), {slopes_[0].data(), slopes_[1].data()},
                       float(offset(cell).x), float(offset(cell).y), harmonics, ones_.size(),
                       sum_data_);
  }
}

void Nodes::weigh_residual(const LocalFit& fit, const Plane& scale, const Plane& weights) {
  kernels_.weigh_residual(sum_data_, fit.level.data(), fit.amplitude.data(), scale.data(),
                          weights.data(), ones_.size(), weighted_data_);
}

void Nodes::take_residual(const LocalFit& fit) { weigh_residual(fit, ones_, ones_); }

void Nodes::refine(const Plane& weights, const Blur& window, bool quadrature, const LocalFit& fit) {
  weigh_residual(fit, fit.scale, weights);
  for (const Sum k : {kCount, kH, kHH, kI, kIH}) window(weighted_[k]);
  for (const Sum k : {kG, kHG, kGG, kIG, kII}) {
    if (quadrature) window(weighted_[k]);
  }
  kernels_.solve(weighted_data_, ones_.size(), fit.scale.data(), fit.level.data(),
                 fit.amplitude.data(), quadrature ? fit.quadrature.data() : nullptr,
                 fit.explained.data());
}

void Nodes::fit_harmonics(const Plane& phase, const LocalFit& fit, const Plane& weights) {
  // The level and the fundamental are fitted too, for the envelope has not yet met these harmonics.
  constexpr Index kTerms = kHarmonics + 2, kSamples = 3000;
  linalg::NormalEquations equations(kTerms);
  Index cell = 0;
  each_sample(grid.rows, grid.cols, kSamples, [&](Index x, Index y) {
    cell = (cell + 1) % cells_per_node();
    const double value = cells_[cell](x, y), amplitude = fit.amplitude(x, y);
    if (!(weights(x, y) > 0) || std::isnan(value)) return;
    const Point slope{slopes_[0](x, y), slopes_[1](x, y)};
    double terms[kTerms] = {amplitude, amplitude * std::cos(phase(x, y) + slope.dot(offset(cell)))};
    const double twice = 2 * terms[1] / (amplitude + 1e-30);
    for (Index k = 2; k < kTerms; ++k) terms[k] = twice * terms[k - 1] - terms[k - 2];
    equations.add(terms, value - fit.level(x, y), weights(x, y));
  });
  // A harmonic that aliases onto another is undetermined.
  for (Index k = 2; k < kTerms; ++k) equations.matrix(k, k) += 2e-3 * equations.matrix(0, 0);
  const Vector<double> found = equations.solve(2 + resolved);
  for (int k = 0; k < kHarmonics; ++k)
    harmonics[k] = found[1] > 0.5 ? float(std::clamp(found[k + 2] / found[1], -0.6, 0.6)) : 0;
}

}  // namespace unshear::fit
