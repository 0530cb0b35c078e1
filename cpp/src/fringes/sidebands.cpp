#include "fringes/sidebands.hpp"

#include <complex>

#include "base/constants.hpp"

namespace unshear {
namespace {

// The filter is a sinc under a Kaiser window. It reaches this many periods of the clearance, and
// passes half at this share of it. The other bands then leak 2e-4.
constexpr double kFilterPeriods = 4, kKaiser = 7.4, kCutoff = 0.455;
// Vectors of columns may start this far before the filter's reach, and end this far after it.
constexpr Index kOverrun = 2 * simd::kMostLanes;

// The modified Bessel function of order 0, of the root of `square`.
double bessel_i0(double square) {
  double sum = 1, term = 1;
  for (int k = 1; term > 1e-12 * sum; ++k) sum += term *= square / (4 * k * k);
  return sum;
}

// phasors[4 n + 2 c] = exp(-2 pi i (first + n step)), as pairs.
template <class T>
void tabulate(double first, double step, int c, Vector<T>& phasors) {
  const std::complex turn = std::polar(1.0, -kTwoPi * step);
  std::complex phasor = std::polar(1.0, -kTwoPi * first);
  for (size_t n = 2 * c; n < phasors.size(); n += 4, phasor *= turn)
    phasors[n] = T(phasor.real()), phasors[n + 1] = T(phasor.imag());
}

}  // namespace

// Predictions that go much further than the frame is wide add nothing.
template <class T>
Box Sidebands<T>::reach_for(const Box& frame, double clearance) {
  const auto reach = [&](Index side) {
    return nearest_to(std::min(kFilterPeriods / clearance, 1.5 * double(side) + 16));
  };
  return {0, 0, reach(frame.cols), reach(frame.rows)};
}

template <class T>
Sidebands<T>::Sidebands(const Box& frame, const Lattice& carriers, const Options& options)
    : shape_(frame),
      first_(carriers.checked(frame)),
      wanted_(options.wanted),
      narrowing_(options.narrowing),
      margin_(reach_for(frame, carriers.clearance() / narrowing_)),
      frame_(frame, margin_, options.dark, options.mask),
      predictor_(frame, margin_, carriers, options.mosaic, options.threads),
      taps_(std::max(margin_.cols, margin_.rows) + 1),
      across_(margin_.cols + 1),
      down_(job_.kChannels * (margin_.rows + 1)),
      column_phasors_(4 * (frame.cols + 2 * (margin_.cols + kOverrun))) {
  const Index step = options.step, cols = ceil_div(frame.cols, step),
              rows = ceil_div(frame.rows, step), lanes = simd::lanes<T>(level_);
  const Box grid{(frame.cols - 1 - (cols - 1) * step) / 2, (frame.rows - 1 - (rows - 1) * step) / 2,
                 cols, rows};
  row_phasors_.resize(4 * round_up(rows, lanes));
  job_ = {.pixels = frame_.pixels(),
          .grid = grid,
          .step = step,
          .across = across_.data(),
          .down = down_.data(),
          .column_phasors = column_phasors_.data() + 4 * (margin_.cols + kOverrun),
          .row_phasors = row_phasors_.data()};
  for (int n = 0; n < 5; ++n) {
    if (n < 2 * wanted_ || n == 4) planes_[n] = Bordered<T>(grid, simd::kMostLanes);
    job_.planes[n] = planes_[n].data;
  }
  job_.plane_stride = planes_[0].stride;
  const Index columns = frame.cols + 2 * (margin_.cols + kOverrun);
  for (int worker = 0; worker < options.threads; ++worker)
    lines_.emplace_back(columns * job_.kChannels * lanes);
  design(carriers);
}

template <class T>
Affine Sidebands<T>::to_grid() const {
  const double step = double(job_.step);
  return Affine{{double(grid().x), double(grid().y)}, {step, 0}, {0, step}}.inverse();
}

template <class T>
bool Sidebands<T>::tune(const Lattice& carriers) {
  if (carriers.clearance() < first_.clearance() / narrowing_) return false;
  if (carriers == carriers_) return true;
  design(carriers);
  predictor_.tune(carriers);
  return true;
}

template <class T>
void Sidebands<T>::design(const Lattice& carriers) {
  carriers_ = carriers;
  const Lattice& narrower = carriers.clearance() < first_.clearance() ? carriers : first_;
  const double clearance = narrower.clearance();
  // The corners of a square band point at carriers along the diagonals.
  cutoff_ = kCutoff * (0.7 * clearance + 0.3 * narrower.square_clearance());
  job_.reach = reach_for(shape_, clearance);

  noise_gain_ = 1;
  for (const bool down : {true, false}) {
    const Index reach = down ? job_.reach.rows : job_.reach.cols;
    design_taps(reach, clearance, taps_.data());
    double power = 0;
    for (Index k = 0; k <= reach; ++k) {
      power += (k ? 2 : 1) * taps_[k] * taps_[k];
      (down ? down_[job_.kChannels * k + 4] : across_[k]) = T(taps_[k]);
      for (int c = 0; c < wanted_ && down; ++c) {
        const std::complex tap = taps_[k] * std::polar(1.0, -kTwoPi * carriers[c].y * double(k));
        down_[job_.kChannels * k + 2 * c] = T(tap.real());
        down_[job_.kChannels * k + 2 * c + 1] = T(tap.imag());
      }
    }
    noise_gain_ *= power;
  }
  for (int c = 0; c < wanted_; ++c) {
    const auto [x, y] = carriers[c];
    tabulate(-x * double(margin_.cols + kOverrun), x, c, column_phasors_);
    tabulate(y * double(grid().y), y * double(job_.step), c, row_phasors_);
  }
}

template <class T>
void Sidebands<T>::design_taps(Index reach, double clearance, double* taps) const {
  const double end = double(reach) + std::min(0.25 / clearance, double(reach));
  const auto window = [&](Index k) {
    return bessel_i0(kKaiser * kKaiser * (1 - std::pow(double(k) / end, 2)));
  };
  double moment = 0, window_moment = 0;
  for (Index k = 0; k <= reach; ++k) {
    const double angle = kTwoPi * cutoff_ * double(k);
    taps[k] = (k ? std::sin(angle) / angle : 1) * window(k);
    moment += double(k * k) * taps[k], window_moment += double(k * k) * window(k);
  }
  // A trace of the window makes it flat at zero frequency. One that the frame has cut short is not.
  const bool whole = double(reach + 1) * clearance > kFilterPeriods;
  double sum = 0;
  for (Index k = 0; k <= reach; ++k) {
    if (whole) taps[k] -= moment / window_moment * window(k);
    sum += (k ? 2 : 1) * taps[k];
  }
  for (Index k = 0; k <= reach; ++k) taps[k] /= sum;
}

template <class T>
double Sidebands<T>::response(double frequency) const {
  double sum = across_[0];
  for (Index k = 1; k <= job_.reach.cols; ++k)
    sum += 2 * across_[k] * std::cos(kTwoPi * frequency * double(k));
  return sum;
}

template class Sidebands<float>;
template class Sidebands<double>;

}  // namespace unshear
