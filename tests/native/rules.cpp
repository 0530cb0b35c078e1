// C++ callers meet the rules that Python's do, in the same words.
#include <cstring>

#include "scene.hpp"

namespace {

#define REFUSES(words, ...) CHECK(refuses(words, [&] { __VA_ARGS__; }))

template <class Call>
bool refuses(const char* words, Call call) {
  try {
    call();
  } catch (const std::invalid_argument& error) {
    return std::strstr(error.what(), words);
  }
  return false;
}

const Frame<double> small(20, 29), frame(20, 30, cubic), other(20, 30), third(20, 30);

void shears_and_shapes() {
  REFUSES("parallel", Plan<double>(settings_for(20, 30, {{1, 2}, {-2, -4}})));
  REFUSES("parallel", Plan<double>(settings_for(20, 30, {{2, 0}, {3, 0}})));
  REFUSES("zero", differences<double>(frame, std::array{Shear{}}, false,
                                      std::array<View<double>, 1>{other}));
  REFUSES("out has shape", differences<double>(frame, std::array{Shear{1, 0}}, false,
                                               std::array<View<double>, 1>{small}));
  REFUSES("has shape", estimate_shear(frame, small, {{{2, 0}, {0, 2}}}, false, true));
  REFUSES("samples", relative_error(*small.storage, *frame.storage));
  REFUSES("out has shape", spectral::natural_extension(frame, 4, small));
  REFUSES("q has shape", spectral::solve_pistons(frame, frame, false, other, small));
  REFUSES("amplitude has shape",
          Demodulator(20, 30, std::array{Carrier{0.2, 0}}).execute(frame, {other, small, third}));
  REFUSES("has shape", phase_steps(std::array<View<const double>, 3>{frame, frame, small},
                                   std::array{0.0, 1.0, 2.0}, {other, other, other}));
  REFUSES("amplitude has shape", find_overlap(frame, small, 4, Frame<std::uint8_t>(20, 30)));
}

void overlaps() {
  const Frame<double> wide(20, 60, cubic);
  const View<double> left = wide.crop({0, 0, 30, 20});
  unwrap<double>(left, {}, wide.crop({30, 0, 30, 20}));
  CHECK(std::abs(wide[0][31] - cubic(1, 0)) < 1e-12);
  REFUSES("overlaps", unwrap<double>(left, {}, wide.crop({29, 0, 30, 20})));
  REFUSES("overlaps", unwrap<double>(left, {}, View<double>{wide[19], 20, 30, -60}));
}

// One sample is wild, and has next to no weight.
void only_the_ratios_of_weights_matter() {
  for (const double scale : {1.0, 1e12}) {
    Settings settings = settings_for(20, 30, {{2, 0}, {0, 2}});
    const Frame<float> weights(
        20, 30, [=](double x, double y) { return scale * (x == 14 && y == 9 ? 1e-9 : 1); });
    for (MapSettings& map : settings.maps) map.weights = weights;
    const Scene<double> scene(settings);
    scene.frames[0][9][14] += 100;
    Plan<double>(settings).execute(scene.maps, scene.out);
    CHECK(scene.error() < 1e-7);
    double terms[10];
    const zernike::Fitter fitter({.rows = 20,
                                  .cols = 30,
                                  .maps = settings.maps,
                                  .terms = zernike::first_terms(10, zernike::Ordering::noll)});
    fitter.fit(scene.maps, terms);
    fitter.evaluate(terms, scene.out);
    CHECK(scene.error() < 1e-7);
    weights[3][4] = -1;
    REFUSES("weights is -1.0 at [3, 4]", Plan<double>{settings});
  }
}

void every_poisson_solver_agrees() {
  const char* names[] = {"sparse Cholesky", "capacitance matrix", "multigrid"};
  const Frame<std::uint8_t> pupil = ellipse(60, 70);
  Settings settings = settings_for(60, 70, {{2, 0}, {0, 3}}, pupil);
  const Scene<double> scene(settings);
  for (int n = 0; n < 3; ++n) {
    settings.poisson = Poisson(int(Poisson::sparse_cholesky) + n);
    Plan<double> plan(settings);
    plan.execute(scene.maps, scene.out);
    CHECK(scene.error() < 1e-9 && plan.route() == std::string("least squares: ") + names[n]);
  }
  settings.poisson = Poisson::cosine_transform;
  REFUSES("cannot take", Plan<double>{settings});
}

}  // namespace

int main() {
  shears_and_shapes();
  overlaps();
  only_the_ratios_of_weights_matter();
  every_poisson_solver_agrees();
}
