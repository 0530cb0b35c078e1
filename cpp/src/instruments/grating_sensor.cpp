#include <functional>
#include <mutex>
#include <optional>
#include <utility>

#include "base/fork_safe_mutex.hpp"
#include "fringes/camera_frame.hpp"
#include "fringes/maps.hpp"
#include "fringes/sidebands.hpp"
#include "fringes/to_polar.hpp"
#include "resample/resampler.hpp"
#include "unshear/fringes.hpp"
#include "unshear/model.hpp"
#include "unshear/unwrap.hpp"
#include "unwrap/wrapped_rows.hpp"

namespace unshear {
namespace {

// Fringes count where they have this share of the amplitude that the best of the reference
// has.
constexpr double kFaintest = 0.05;

// The band's own sampling; or a little coarser, if that makes the shear a single step, so that the
// solver has a quarter of the work and no lost harmonic.
double choose_spacing(std::span<const Point> carriers, const SensorSettings& settings) {
  const double natural = 0.4 / Sidebands::half_width(carriers);
  const double one_step = std::max(settings.shears[0], settings.shears[1]) / 1.03;
  return one_step < 1.45 * natural ? std::max(natural, one_step) : natural;
}

}  // namespace

struct GratingSensor::State {
  State(FrameReader reader, View<const double> reference, const SensorSettings& given)
      : reader(std::move(reader)),
        settings(given),
        carriers{{given.carriers[0].x, given.carriers[0].y},
                 {given.carriers[1].x, given.carriers[1].y}},
        frame{0, 0, reference.cols, reference.rows},
        result{0, 0, reference.cols / given.downsample, reference.rows / given.downsample},
        sidebands(reference.rows, reference.cols, carriers, choose_spacing(carriers, given),
                  given.effort),
        grid(sidebands.grid()),
        pool(given.threads) {
    const double block = double(given.downsample);
    const Affine back = sidebands.to_frame().inverse();
    to_grid = {back((block - 1) / 2, (block - 1) / 2), back.u * block, back.v * block};
    enlarge = make_resampler<double>(to_grid, grid, result, given.threads);
    for (Image<double>* image : {&amplitude, &wrapped, &coarse, &reference_level, &maps[0],
                                 &maps[1], &reference_phase[0], &reference_phase[1]}) {
      *image = Image<double>(grid.rows, grid.cols);
    }
    for (Image<std::uint8_t>* image : {&valid, &lit, &workspace})
      *image = Image<std::uint8_t>(grid.rows, grid.cols);
    fill(valid, 1);
    load(reference);
    for (int c = 0; c < 2; ++c) {
      to_polar(carriers[c], reference_phase[c]);
      faintest[c] = kFaintest * quantile(grid.rows, grid.cols, 0.98,
                                         [&](Index x, Index y) { return amplitude[y][x]; });
      drop_faint(c);
    }
    to_level(reference_level);
    reference_valid = std::exchange(valid, Image<std::uint8_t>(grid.rows, grid.cols));
    start_from_reference();
    replan();
  }

  void start_from_reference() {
    for (Index y = 0; y < grid.rows; ++y) std::copy_n(reference_valid[y], grid.cols, valid[y]);
  }

  // Prediction bridges small holes. A pixel of the grid is lost if a third of its own are missing.
  void load(View<const double> image) {
    sidebands.load(image);
    if (!sidebands.has_holes()) return;
    const Index reach = std::max<Index>(nearest_to(sidebands.to_frame().u.x / 2), 1);
    each_pixel(grid, [&](Index i, Index j) {
      const Point at = sidebands.to_frame()(double(i), double(j));
      const Index x = std::min(nearest_to(at.x), frame.cols - 1),
                  y = std::min(nearest_to(at.y), frame.rows - 1);
      const View<const double> own =
          image.crop(frame.intersection({x - reach, y - reach, 2 * reach + 1, 2 * reach + 1}));
      Index missing = 0;
      for (Index row = 0; row < own.rows; ++row)
        missing +=
            std::count_if(own[row], own[row] + own.cols, [](double v) { return std::isnan(v); });
      if (3 * missing >= own.rows * own.cols) valid[j][i] = 0;
    });
  }

  void to_polar(Point carrier, View<double> phase) {
    const auto field = sidebands.field(carrier);
    for (Index y = 0; y < grid.rows; ++y)
      kernels.to_polar(field[y], grid.cols, 2, amplitude[y], phase[y]);
  }

  void to_level(View<double> level) {
    const auto field = sidebands.field({});
    each_pixel(grid, [&](Index x, Index y) { level[y][x] = field[y][x].real() - settings.dark; });
  }

  // Specks of dust are bridged. Around a dark region, the band's blur spoils two more pixels.
  void drop_faint(int c) {
    each_pixel(grid, [&](Index x, Index y) { lit[y][x] = amplitude[y][x] > faintest[c]; });
    spread<std::uint8_t>(lit, 1, std::greater(), workspace);
    spread<std::uint8_t>(lit, 3, std::less(), workspace);
    each_pixel(grid, [&](Index x, Index y) { valid[y][x] &= lit[y][x]; });
  }

  Shear shear_on_grid(int c) const {
    const Point shear = carriers[c] * (settings.shears[c] / carriers[c].length());
    return {shear.x / sidebands.to_frame().u.x, shear.y / sidebands.to_frame().v.y};
  }

  // The plan follows the valid pixels, which seldom change.
  void replan() {
    Vector<std::uint8_t> flags;
    for (Index y = 0; y < grid.rows; ++y) flags.insert(flags.end(), valid[y], valid[y] + grid.cols);
    if (plan && flags == planned) return;
    if (std::ranges::count(flags, 1) < std::max<Index>(grid.size() / 200, 16)) {
      throw std::invalid_argument("the frame has no fringes at the carriers of the reference");
    }
    plan.reset();
    Settings restoration{.rows = grid.rows,
                         .cols = grid.cols,
                         .centered = true,
                         .smoothness = settings.smoothness,
                         .threads = settings.threads,
                         .border_known = true};
    for (int c = 0; c < 2; ++c) restoration.maps.push_back({shear_on_grid(c), valid, {}});
    plan.emplace(restoration);
    planned = std::move(flags);
  }

  // Unwraps the phase in `wrapped`, and turns it into a difference of W.
  void to_difference(int c, bool follows) {
    unwrap<double>(wrapped, {}, maps[c]);
    const double mean = finite_mean(maps[c]), target = follows ? last_mean[c] : 0;
    const double lift = kTwoPi * std::round((target - mean) / kTwoPi);
    last_mean[c] = mean + lift;
    each_pixel(grid, [&](Index x, Index y) {
      maps[c][y][x] = (maps[c][y][x] + lift) * (-settings.wavelength / kTwoPi);
    });
  }

  // From `coarse` to the result's grid, NaN where the nearest coarse pixel is not valid.
  void to_result(View<double> out) {
    Vector<std::uint8_t> flags;
    each_pixel(
        grid, [&](Index x, Index y) { flags.push_back(valid[y][x] && !std::isnan(coarse[y][x])); });
    if (!extension || flags != extended) {
      extended = std::move(flags);
      extension.emplace(grid.rows, grid.cols).plan([&](Index x, Index y) {
        return extended[y * grid.cols + x];
      });
    }
    extension->load(coarse);
    enlarge->run(extension->pixels(), out, pool);
    if (std::ranges::count(extended, 0) == 0) return;
    for (Index y = 0; y < out.rows; ++y) {
      for (Index x = 0; x < out.cols; ++x) {
        const Point at = to_grid(double(x), double(y));
        if (extension->depth(nearest_to(at.x), nearest_to(at.y))) out[y][x] = NAN;
      }
    }
  }

  Saturation start_frame(AnyInput image, View<double> out) {
    const View<const double> pixels = reader.read("image", image);
    require_output("out", out, result);
    require_apart("out", out, image);
    start_from_reference();
    load(pixels);
    return find_saturation(image, settings.saturation).saturation;
  }

  Report measure(AnyInput image, bool follows, bool estimate, View<double> out) {
    const Saturation saturation = start_frame(image, out);
    for (int c = 0; c < 2; ++c) {
      to_polar(carriers[c], maps[c]);
      drop_faint(c);
    }
    replan();
    for (int c = 0; c < 2; ++c) {
      each_pixel(grid, [&](Index x, Index y) {
        // Islands are unwrapped apart, so each must start within half a turn of where it is
        // expected.
        const double phase = maps[c][y][x] - reference_phase[c][y][x];
        const double turns = double(nearest_to((phase - (follows ? last_mean[c] : 0)) / kTwoPi));
        wrapped[y][x] = valid[y][x] ? phase - kTwoPi * turns : NAN;
      });
      to_difference(c, follows);
    }
    const View<const double> both[] = {maps[0], maps[1]};
    Report report = plan->execute(both, coarse, estimate);
    report.saturation = saturation;
    report.shear = std::max(settings.shears[0], settings.shears[1]);
    to_result(out);

    const double mean = finite_mean(out);
    for (Index y = 0; y < out.rows; ++y) {
      for (double& value : std::span(out[y], out.cols)) value -= mean;
    }
    return report;
  }

  FrameReader reader;
  SensorSettings settings;
  Report reference_report;
  Point carriers[2];
  Box frame, result;
  Sidebands sidebands;
  Box grid;
  ThreadPool pool;
  FringeKernels kernels = simd::kernels<FringeKernels>();
  Affine to_grid;
  std::unique_ptr<Resampler<double>> enlarge;
  Image<double> amplitude, wrapped, coarse, maps[2], reference_phase[2], reference_level;
  Image<std::uint8_t> valid, reference_valid, lit, workspace;
  double faintest[2], last_mean[2] = {};
  std::optional<Plan<double>> plan;
  std::optional<Extension<double>> extension;
  // The valid pixels that the plan and the extension were made for.
  Vector<std::uint8_t> planned, extended;
  ForkSafeMutex mutex;
};

GratingSensor::GratingSensor(AnyInput reference, const SensorSettings& given) {
  const Box frame = Extent(reference).frame();
  const Index side = std::min(frame.rows, frame.cols);
  FrameReader reader(frame, given.mask);
  require_positive("wavelength", given.wavelength);
  require((given.shears[0] != 0 || given.shears[1] != 0) != (given.distance != 0) &&
              (given.distance == 0 || given.pixel_size != 0),
          "give either shear in pixels, or distance and pixel_size in metres");
  require(std::isfinite(given.dark), "dark must be finite, not %g", given.dark);
  require(given.downsample >= 1 && given.downsample <= side,
          "downsample must be at least 1 and at most %td, not %td", side, given.downsample);
  require_threads(given.threads);
  require_smoothness(given.smoothness);
  const View<const double> pixels = reader.read("reference", reference);

  SensorSettings settings = given;
  settings.mask = {};
  if (std::ranges::all_of(given.carriers, [](Carrier c) { return c.x == 0 && c.y == 0; }))
    std::ranges::copy(find_carriers(pixels, 2), settings.carriers);
  const Point carriers[] = {{settings.carriers[0].x, settings.carriers[0].y},
                            {settings.carriers[1].x, settings.carriers[1].y}};
  Sidebands::checked(carriers, frame);
  for (int c = 0; c < 2 && given.distance != 0; ++c) {
    require_positive("distance", given.distance);
    require_positive("pixel_size", given.pixel_size);
    settings.shears[c] = given.wavelength * given.distance * carriers[c].length() /
                         (given.pixel_size * given.pixel_size);
  }
  require(std::ranges::all_of(settings.shears,
                              [&](double s) { return s > 1e-3 && 2 * s < double(side); }),
          "the shears are %g and %g pixels, but must be between 0.001 and half the frame; give "
          "shear in pixels, and other lengths in metres",
          settings.shears[0], settings.shears[1]);
  state_ = std::make_unique<State>(std::move(reader), pixels, settings);
  state_->reference_report = find_saturation(reference, given.saturation);
  state_->reference_report.saturation.in_reference = true;
}

const SensorSettings& GratingSensor::settings() const { return state_->settings; }
const Report& GratingSensor::reference_report() const { return state_->reference_report; }

GratingSensor::~GratingSensor() = default;
GratingSensor::GratingSensor(GratingSensor&&) noexcept = default;
GratingSensor& GratingSensor::operator=(GratingSensor&&) noexcept = default;

Report GratingSensor::measure(AnyInput image, bool follows, View<double> out) {
  const std::lock_guard lock(state_->mutex);
  return state_->measure(image, follows, false, out);
}

Report GratingSensor::diagnose(AnyInput image, bool follows, View<double> out,
                               std::span<const View<double>, 2> residuals) {
  State& s = *state_;
  const std::lock_guard lock(s.mutex);
  for (const View<double> residual : residuals) require_output("a residual", residual, s.result);
  Report report = s.measure(image, follows, true, out);
  const Shear shears[] = {s.shear_on_grid(0), s.shear_on_grid(1)};
  const View<double> fitted[] = {s.amplitude, s.wrapped};
  differences<double>(s.coarse, shears, true, fitted);
  for (int c = 0; c < 2; ++c) {
    each_pixel(s.grid,
               [&](Index x, Index y) { s.coarse[y][x] = s.maps[c][y][x] - fitted[c][y][x]; });
    s.to_result(residuals[c]);
  }
  report.residual_rms = root_mean_square([&](auto add) {
    for (const View<double> residual : residuals) {
      each_pixel(s.result, [&](Index x, Index y) {
        if (!std::isnan(residual[y][x])) add(residual[y][x], 1);
      });
    }
  });
  return report;
}

Report GratingSensor::transmission(AnyInput image, View<double> out) {
  State& s = *state_;
  const std::lock_guard lock(s.mutex);
  const Saturation saturation = s.start_frame(image, out);
  s.to_level(s.coarse);
  each_pixel(s.grid, [&](Index x, Index y) {
    s.coarse[y][x] = s.reference_level[y][x] > 0 ? s.coarse[y][x] / s.reference_level[y][x] : NAN;
  });
  s.to_result(out);
  return {.saturation = saturation};
}

}  // namespace unshear
