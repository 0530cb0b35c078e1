#include "fringes/fit/fringe_fit.hpp"

#include <array>
#include <optional>

#include "base/constants.hpp"
#include "base/require.hpp"
#include "base/statistics.hpp"
#include "fringes/fit/global_model.hpp"
#include "fringes/fit/polynomial.hpp"
#include "fringes/fit/search.hpp"
#include "platform/denormals.hpp"

namespace unshear::fit {
namespace {

// The windows, in periods: to follow fringes that curve, for the envelope, and for the region.
constexpr double kTracking = 0.4, kEnvelope = 0.6, kRegion = 0.2;
// From this many fringes up, windows resolve more of the phase than the polynomial does.
constexpr double kMany = 14;
// Of the best amplitude.
constexpr float kFaintest = 0.03F;
constexpr double kFewestFringes = 1.5, kLeastExplained = 0.3;

float wrapped(float phase) {
  return phase - float(kTwoPi) * float(nearest_to(phase * (1 / kTwoPi)));
}

// Visits the nodes that hang together with `seed`, each after a neighbour: enter(node, neighbour)
// says whether a node belongs to them, and must say so only once. Returns them all.
template <class Enter>
Vector<Index> flood(const Plane& like, Index seed, Enter enter) {
  Vector<Index> nodes;
  if (enter(seed, seed)) nodes.push_back(seed);
  const Index pitch = like.pitch, end = pitch * like.grid.rows;
  for (size_t next = 0; next < nodes.size(); ++next) {
    const Index n = nodes[next], x = Index(std::uint32_t(n) % std::uint32_t(pitch));
    if (x > 0 && enter(n - 1, n)) nodes.push_back(n - 1);
    if (x + 1 < like.grid.cols && enter(n + 1, n)) nodes.push_back(n + 1);
    if (n >= pitch && enter(n - pitch, n)) nodes.push_back(n - pitch);
    if (n + pitch < end && enter(n + pitch, n)) nodes.push_back(n + pitch);
  }
  return nodes;
}

class Fitter {
 public:
  Fitter(const Pyramid& pyramid, const Bounds& bounds, int level, const Box& box, Index side,
         Point carrier)
      : nodes_(pyramid, level, box, side, 1 / carrier.length()),
        grid_(nodes_.grid),
        fit_{nodes_.to_frame, Plane(grid_), Plane(grid_), Plane(grid_), Plane(grid_)},
        local_(grid_),
        polynomial_(grid_),
        target_(grid_),
        trust_(grid_),
        room_(grid_),
        bounded_(bounds),
        period_(1 / (carrier.length() * fit_.step())),
        carrier_(carrier * (kTwoPi * fit_.step())) {
    const Point middle = Point{double(grid_.cols), double(grid_.rows)} * 0.5;
    each_pixel(grid_, [&](Index x, Index y) {
      const Point node{double(x), double(y)};
      fit_.phase(x, y) = float(carrier_.dot(node - middle));
      room_(x, y) =
          bounds ? float(bounds.depth(fit_.to_frame(node.x, node.y)) / fit_.step()) : 1e3F;
    });
  }

  std::optional<FringeFit> run() {
    if (!track_fringes() || !(fit_.fringes < kMany ? fit_globally() : fit_locally())) return {};
    count_fringes();
    if (!(fit_.fringes >= kFewestFringes && fit_.explained >= kLeastExplained)) return {};
    return std::move(fit_);
  }

 private:
  bool fit_globally() {
    constexpr int kRounds = 5;
    constexpr Index kFewCells = 2000, kAllCells = 1 << 16;
    const int degree = highest_degree();
    nodes_.load(fit_.phase);
    fit_envelope(blur(kEnvelope));
    GlobalModel model(nodes_, fit_.phase, local_.amplitude, trust_, fit_.fringes < 9 ? 2 : 4,
                      degree);
    for (int round = 0; round < kRounds; ++round) {
      if (round > 0)
        model.improve(trust_, round + 2 >= kRounds ? kAllCells : kFewCells, fit_.noise);
      if (round + 2 != kRounds) model.improve(trust_, round + 1 == kRounds ? kAllCells : kFewCells);
      model.evaluate(fit_.phase, local_, nodes_);
      nodes_.load(fit_.phase);
      nodes_.take_residual(local_);
      if (round + 1 < kRounds) {
        if (!find_region()) return false;
        trim_rim(period_ < 8);
        taper(trust_);
      }
      linearise();
      measure_noise(degree);
    }
    fit_.noise *= model.inflation(), fit_.degree = model.degree();
    return true;
  }

  // Each round adds the local mean of what is left, which flattens the passband.
  bool fit_locally() {
    constexpr int kRounds = 4;
    const Blur window = blur(kEnvelope);
    PolynomialFit(target_, trust_, kHighestDegree, 1e-7).evaluate(polynomial_);
    add_local_mean(target_, polynomial_, trust_, window, fit_.phase);
    for (int round = 0; round < kRounds; ++round) {
      nodes_.load(fit_.phase);
      fit_envelope(window);
      if (round % 2 == 0) {
        if (!find_region()) return false;
        trim_rim(true);
      }
      if (round == 0) nodes_.fit_harmonics(fit_.phase, local_, trust_);
      linearise();
      for (int pass = 0; pass <= round % 2; ++pass)
        add_local_mean(target_, fit_.phase, fit_.weights, window, fit_.phase);
    }
    taper(fit_.weights);
    measure_noise(kHighestDegree);
    return true;
  }

  // A node on the edge holds only part of a fringe, and is not trusted. Where it is a large part,
  // it leaves the `region` too.
  void trim_rim(bool region) {
    const Plane depths = blurred_region(Blur(grid_, 1.6));
    depths.each([&](Index n) {
      if (region) fit_.inside[n] = std::min(fit_.inside[n], depths[n] - 0.85F);
      if (depths[n] < 0.8F) trust_[n] = 0;
    });
  }

  // The edge's diffraction bends the fringes beside it, and weights that fade out average that.
  void taper(const Plane& weights) const {
    const Plane depths = blurred_region(edge_blur());
    depths.each([&](Index n) { weights[n] *= std::pow(std::max(2 * depths[n] - 1, 0.05F), 2.0F); });
  }

  // 1 deep inside it, and about a half on its edge.
  Plane blurred_region(const Blur& bell) const {
    Plane depths(grid_);
    depths.each([&](Index n) { depths[n] = fit_.inside[n] > 0; });
    bell.average(depths);
    return depths;
  }

  Blur edge_blur() const { return {grid_, std::max(kRegion * period_, 0.06 * std::sqrt(area_))}; }

  Blur blur(double periods) const { return {grid_, std::max(periods * period_, 1.5 * periods)}; }

  int highest_degree() const { return std::clamp(int(fit_.fringes + 0.5), 3, kHighestDegree); }

  // Of a map where the trust is positive.
  template <class Value>
  double typical(double share, Value value) const {
    Vector<double> values;
    each_sample(grid_.rows, grid_.cols, 2000, [&](Index x, Index y) {
      if (trust_(x, y) > 0) values.push_back(value(y * trust_.pitch + x));
    });
    return quantile_of(values, share);
  }

  // A phase that stalls would pass darkness off as one wide fringe.
  bool advances(Index n) const {
    constexpr double kSlowest = 0.25;
    const Plane& phase = fit_.phase;
    const Index pitch = phase.pitch, from = n >= pitch ? n - pitch : n,
                left = Index(std::uint32_t(n) % std::uint32_t(pitch)) ? n - 1 : n;
    const Point slope{phase[left + 1] - phase[left], phase[from + pitch] - phase[from]};
    return bounded_ || slope.dot(carrier_) > kSlowest * carrier_.dot(carrier_);
  }

  void count_fringes() {
    float low = INFINITY, high = -INFINITY;
    trust_.each([&](Index n) {
      if (fit_.inside[n] > 0)
        low = std::min(low, fit_.phase[n]), high = std::max(high, fit_.phase[n]);
    });
    fit_.fringes = std::max(high - low, 0.0F) / kTwoPi;
  }

  void clear_envelope() {
    for (const Plane* map : {&local_.level, &local_.amplitude})
      std::fill_n(map->data(), map->size(), 0.0F);
  }

  // Demodulates about the phase so far, unwraps where that finds fringes, and continues the result
  // by a polynomial. Each round thus follows curved fringes further out.
  bool track_fringes() {
    constexpr int kMostRounds = 7;
    const Plane all(grid_), change(grid_);
    all.each([&](Index n) { all[n] = room_[n] > 0.5F; });
    const Blur window = blur(kTracking);
    size_t before = 0;
    for (int round = 0; round < kMostRounds; ++round) {
      nodes_.load(fit_.phase);
      clear_envelope();
      nodes_.refine(all, window, true, local_);
      const size_t count = unwrap_coherent(change, round > 0);
      if (count < 9) return false;
      const int degree = std::min(1 + round, kHighestDegree);
      all.each([&](Index n) {
        target_[n] = fit_.phase[n] + change[n], fit_.inside[n] = trust_[n] > 0 ? 1 : -1;
      });
      const int supported = std::clamp(int(fit_.fringes - 0.5), 1, degree);
      PolynomialFit(target_, trust_, supported, 1e-6).evaluate(polynomial_);
      std::copy_n(polynomial_.data(), polynomial_.size(), fit_.phase.data());
      count_fringes();
      if (fit_.fringes >= kMany) add_local_mean(target_, polynomial_, trust_, window, fit_.phase);
      if (round > 1 && double(count) < 1.03 * double(before)) break;
      before = count;
    }
    // From here on, it weighs the intensity.
    const float best = float(typical(0.98, [&](Index n) { return trust_[n]; }));
    all.each([&](Index n) { trust_[n] = std::min(trust_[n] * 10 / best, 1.0F); });
    return true;
  }

  // Fills `change` with the unwrapped local phase, and the trust with its amplitude. The parts
  // that do not hold the best node count only if they already agree with the phase.
  size_t unwrap_coherent(const Plane& change, bool other_parts) {
    const Plane &explained = local_.explained, &strength = target_;
    Index best = 0;
    std::fill_n(strength.data(), strength.size(), 0.0F);
    strength.each([&](Index n) {
      const float b = local_.amplitude[n], q = local_.quadrature[n];
      strength[n] = room_[n] > 0.5F && advances(n)
                        ? std::sqrt(b * b + q * q) * explained[n] * explained[n]
                        : 0;
      if (strength[n] > strength[best]) best = n;
      trust_[n] = change[n] = 0;
    });
    const float least_explained = 0.65F * std::min(explained[best], 1.0F),
                least = kFaintest * strength[best];
    const auto enter = [&](Index n, Index from) {
      if (trust_[n] != 0 || !(explained[n] > least_explained && strength[n] > least)) return false;
      const float own = std::atan2(local_.quadrature[n], local_.amplitude[n]);
      change[n] = change[from] + wrapped(own - change[from]);
      trust_[n] = strength[n];
      return true;
    };
    const size_t main = flood(trust_, best, enter).size();
    size_t count = main;
    trust_.each([&](Index seed) {
      if (!other_parts || trust_[seed] != 0 ||
          !(local_.amplitude[seed] > 2 * std::abs(local_.quadrature[seed])))
        return;
      const Vector<Index> part = flood(trust_, seed, enter);
      if (20 * part.size() >= main) return void(count += part.size());
      for (const Index n : part) trust_[n] = -1;
    });
    trust_.each([&](Index n) { trust_[n] = std::max(trust_[n], 0.0F); });
    return count;
  }

  // Level and amplitude are a Gaussian, fitted to the amplitude so far, times local factors. The
  // second pass takes up the factors' curvature, and their slope beside an edge.
  void fit_envelope(const Blur& window) {
    const Plane &scale = local_.scale, weights(grid_);
    float most = 0;
    scale.each([&](Index n) {
      const float b = local_.amplitude[n];
      if (!(trust_[n] > 0 && b > 0)) return;
      weights[n] = trust_[n] * b * b, scale[n] = std::log(b), most = std::max(most, b);
    });
    PolynomialFit(scale, weights, 2, 1e-6).evaluate(scale);
    const float top = std::log(1.3F * most + 1e-9F);
    scale.each([&](Index n) { scale[n] = std::exp(std::clamp(scale[n] - top, -5.0F, 0.0F)); });
    clear_envelope();
    for (int pass = 0; pass < 2; ++pass) nodes_.refine(trust_, window, false, local_);
    nodes_.take_residual(local_);
  }

  // The region is where the model fits. A single beam, darkness and an engraved line all miss it by
  // about the fringes' amplitude, except along thin lines, which the smoothing closes.
  bool find_region() {
    const Plane &amplitude = local_.amplitude, &count = nodes_.sums(kCount), misfit(grid_);
    const float best = float(typical(0.98, [&](Index n) { return amplitude[n]; }));
    if (!(best > 1e-5)) return false;
    misfit.each([&](Index n) {
      const float b = std::max(amplitude[n], kFaintest / 2 * best), cells = count[n] + 1e-6F;
      misfit[n] = std::max(nodes_.sums(kII)[n], 0.0F) / (cells * b * b);
      fit_.residual[n] = count[n] > 0 ? nodes_.sums(kI)[n] / (cells * b) : -1;
    });
    const float usual = float(typical(0.5, [&](Index n) { return misfit[n]; })),
                spread = 1 + 4 / std::sqrt(float(nodes_.cells_per_node())),
                limit = 0.1F + spread * usual, mild = 0.01F + 3 * spread * usual;
    misfit.each([&](Index n) {
      const float evidence = std::clamp(2 - 2 * misfit[n] / limit, -1.0F, 1.0F);
      const bool silent = count[n] == 0 || room_[n] < 0.5F;
      trust_[n] = silent ? 0.2F : amplitude[n] > kFaintest * best && advances(n) ? evidence : -1;
    });
    blur(kRegion).average(trust_);
    const Plane& inside = fit_.inside;
    area_ = 0;
    misfit.each(
        [&](Index n) { inside[n] = trust_[n] > 0.15F, area_ += inside[n] * (room_[n] > 0); });
    // This rounds the outline.
    Blur(grid_, std::max(kRegion * period_, 0.035 * std::sqrt(area_))).average(inside);
    misfit.each([&](Index n) { inside[n] = std::min(inside[n] - 0.5F, 0.1F * room_[n]); });
    drop_small_parts();
    bridge_gaps();
    misfit.each([&](Index n) {
      const float doubt = 1 + misfit[n] / mild;
      const bool counts = inside[n] > 0 && trust_[n] > 0 && room_[n] > 0.5F;
      trust_[n] = counts / (doubt * doubt * std::max(amplitude[n], 0.1F * best));
    });
    judge(misfit, 2 * limit);
    return fit_.energy > 0;
  }

  // A line or dust counts as no more than this misfit.
  void judge(const Plane& misfit, float worst) {
    double count = 1e-9, fringe = 0, signal = 0, sum = 0, squares = 0, rest = 1e-30, room = 1;
    misfit.each([&](Index n) {
      room += room_[n] > 0;
      if (!(fit_.inside[n] > 0)) return;
      const double b = local_.amplitude[n], cells = nodes_.sums(kCount)[n];
      count += cells, rest += std::min(misfit[n], worst) * b * b * cells;
      fringe += b * nodes_.sums(kH)[n], signal += b * b * nodes_.sums(kHH)[n];
      sum += nodes_.own_sums(kI)[n], squares += nodes_.own_sums(kII)[n];
    });
    // Fringes that the level cancels are none.
    signal = std::min(signal - fringe * fringe / count, squares - sum * sum / count);
    fit_.explained = signal / (signal + rest);
    fit_.energy = signal * fit_.step() * fit_.step() / double(nodes_.cells_per_node());
    fit_.filled = bounded_ ? area_ / room : 1;
  }

  // Dust and lines, by a closing: the region grows by the bell's width, and then shrinks by it.
  void bridge_gaps() {
    const Blur bell = edge_blur();
    const Plane work(grid_);
    constexpr float kTail = 0.14F;
    const Plane& inside = fit_.inside;
    work.each([&](Index n) { work[n] = inside[n] > 0; });
    bell(work);
    for (Index n = 0; n < work.size(); ++n) work[n] = work[n] > kTail;
    bell(work);
    work.each([&](Index n) {
      inside[n] = std::min(std::max(inside[n], work[n] - (1 - kTail / 2)), 0.1F * room_[n]);
    });
  }

  void drop_small_parts() {
    const Plane& inside = fit_.inside;
    const Buffer<bool> seen(inside.size());
    Vector<Vector<Index>> parts;
    size_t largest = 0;
    inside.each([&](Index seed) {
      if (!(inside[seed] > 0) || seen[seed]) return;
      parts.push_back(flood(inside, seed, [&](Index n, Index) {
        return inside[n] > 0 && !std::exchange(seen[n], true);
      }));
      largest = std::max(largest, parts.back().size());
    });
    for (const Vector<Index>& part : parts) {
      if (5 * part.size() >= largest) continue;
      for (const Index n : part) inside[n] = -0.01F;
    }
  }

  // One step of Gauss and Newton: the phase that each node alone asks for, and its weight.
  void linearise() {
    trust_.each([&](Index n) {
      const float b = local_.amplitude[n], slope = b * (nodes_.sums(kGG)[n] + 1e-4F);
      const bool counts = trust_[n] > 0 && b > 0 && nodes_.sums(kCount)[n] > 0;
      fit_.weights[n] = counts ? trust_[n] * b * slope : 0;
      target_[n] = fit_.phase[n] + (counts ? nodes_.sums(kIG)[n] / slope : 0);
    });
  }

  // Speckle and diffraction are not white, so the noise comes from the misfit's sums over blocks,
  // of which there are a few for each term.
  void measure_noise(int degree) {
    constexpr double kBlocksPerTerm = 3;
    PolynomialFit(target_, fit_.weights, degree, 1e-9).evaluate(polynomial_);
    const double area =
        double(std::count_if(fit_.inside.data(), fit_.inside.data() + fit_.inside.size(),
                             [](float depth) { return depth > 0; }));
    const Index side = std::max<Index>(
                    1, Index(std::sqrt(area / kBlocksPerTerm / double(term_count(degree))))),
                cols = ceil_div(grid_.cols, side);
    Vector<double> sums(cols * ceil_div(grid_.rows, side));
    double total = 1e-30, squares = 0;
    for (Index y = 0; y < grid_.rows; ++y) {
      for (Index i = 0; i < cols; ++i) {
        for (Index x = i * side; x < std::min((i + 1) * side, grid_.cols); ++x) {
          sums[y / side * cols + i] += fit_.weights(x, y) * (target_(x, y) - polynomial_(x, y));
          total += fit_.weights(x, y);
        }
      }
    }
    for (const double sum : sums) squares += sum * sum;
    fit_.noise = squares / total * kBlocksPerTerm / (kBlocksPerTerm - 1.5) + 1e-30;
  }

  // to = from + the local mean of (values - from)
  void add_local_mean(const Plane& values, const Plane& from, const Plane& weights,
                      const Blur& window, const Plane& to) const {
    const Plane sum(grid_), total(grid_);
    sum.each([&](Index n) { sum[n] = (values[n] - from[n]) * (total[n] = weights[n]); });
    window(sum), window(total);
    sum.each([&](Index n) { to[n] = from[n] + sum[n] / (total[n] + 1e-20F); });
  }

  Nodes nodes_;
  Box grid_;
  FringeFit fit_;
  LocalFit local_;
  // The phase that the data ask for, and the weight of each node's intensity.
  Plane polynomial_, target_, trust_;
  // How many nodes each lies inside the bounds.
  Plane room_;
  bool bounded_;
  // Of the region, in nodes.
  double area_ = 0;
  // In nodes, and in radians per node.
  double period_;
  Point carrier_;
};

std::optional<FringeFit> fit_near(const Pyramid& pyramid, const Bounds& bounds, Point carrier,
                                  bool fine) {
  // Cells for each fringe; and the least cells and the most nodes across the beam.
  constexpr double kCellsPerFringe = 3.5, kLeastCells = 56, kMostNodes = 128;
  const double period = 1 / carrier.length();
  const auto level_for = [&](double side) {
    return std::clamp(std::ilogb(side), 0, pyramid.top());
  };
  const int coarsest = level_for(period / kCellsPerFringe);
  const Box shape = pyramid.shape(coarsest);
  const double block =
      std::max(std::ldexp(period, -coarsest) / 2, std::sqrt(double(shape.size())) / 32);
  const Box& known = bounds.box;
  const Box found =
      bounds ? shape.intersection({(known.x >> coarsest) - 1, (known.y >> coarsest) - 1,
                                   (known.cols >> coarsest) + 4, (known.rows >> coarsest) + 4})
             : find_structure(pyramid, coarsest, std::max<Index>(Index(block), 4));
  if (std::min(found.cols, found.rows) < 2) return {};
  const double extent = std::ldexp(std::sqrt(double(found.size())), coarsest);
  const int level = std::min(coarsest, level_for(extent / kLeastCells)), shift = coarsest - level;
  const Box box{found.x << shift, found.y << shift, found.cols << shift, found.rows << shift};
  double side = std::ldexp(extent / kMostNodes, -level) + 0.75;
  if (fine) side = std::min(side, std::ldexp(period, -level) * 0.55);
  const Index cells =
      std::clamp<Index>(Index(side), 1, std::max<Index>(std::min(box.cols, box.rows) / 4, 1));
  if (std::min(box.cols, box.rows) < 4) return {};
  return Fitter(pyramid, bounds, level, box, cells, carrier).run();
}

}  // namespace

double BestPlane::variance_along(Point u) const {
  const auto [xx, xy, yy] = spread;
  return (yy * u.x * u.x - 2 * xy * u.x * u.y + xx * u.y * u.y) / (xx * yy - xy * xy);
}

BestPlane FringeFit::best_plane(const Plane& values) const {
  linalg::NormalEquations sums(3);
  each_pixel(values.grid, [&](Index x, Index y) {
    const Point at = to_frame(double(x), double(y)) - to_frame.origin;
    const double terms[] = {1, at.x, at.y};
    if (weights(x, y) > 0 && !std::isnan(values(x, y)))
      sums.add(terms, values(x, y), weights(x, y));
  });
  const double total = sums.matrix(0, 0);
  if (!(total > 0)) return {};
  const Vector<double> found = sums.solve();
  const Point centre = Point{sums.matrix(1, 0), sums.matrix(2, 0)} * (1 / total);
  return {centre + to_frame.origin,
          {found[1], found[2]},
          sums.right(0) / total,
          total,
          {sums.matrix(1, 1) - total * centre.x * centre.x,
           sums.matrix(2, 1) - total * centre.x * centre.y,
           sums.matrix(2, 2) - total * centre.y * centre.y}};
}

void FringeFit::conjugate() {
  phase.each([&](Index n) { phase[n] = -phase[n]; });
}

FringeFit fit_fringes(const Pyramid& pyramid, const Bounds& bounds, bool fine) {
  const FlushDenormals flush;
  // An outline, its rings and an engraved line all have peaks in the spectrum, and a fit to them
  // explains little. One that explains this much needs no rival.
  const auto is_plain = [&](const FringeFit& fit) {
    const double share = fit.energy / pyramid.energy();
    return bounds            ? fit.explained > 0.6 && fit.filled > 0.85
           : fit.fringes > 6 ? fit.explained > 0.55 && share > 0.015
                             : fit.explained > 0.8 && share > 0.06 && fit.fringes > 3;
  };
  const auto score = [](const FringeFit& fit) {
    return fit.energy * std::pow(fit.explained * fit.filled, 3) * std::min(fit.fringes, 6.0);
  };
  std::optional<FringeFit> best;
  Point chosen;
  for (const Point carrier : guess_carriers(pyramid, bounds)) {
    // Narrow dark fringes fit their own harmonics plainly too.
    const auto is_fundamental = [&](double order) {
      return (carrier * order - chosen).length() < 0.25 * chosen.length();
    };
    if (best && is_plain(*best) &&
        std::ranges::none_of(std::array{-3.0, -2.0, 2.0, 3.0}, is_fundamental))
      continue;
    std::optional<FringeFit> fit = fit_near(pyramid, bounds, carrier, fine);
    if (fit && (!best || score(*fit) > score(*best))) best = std::move(fit), chosen = carrier;
  }
  require(best && (bounds || is_plain(*best) || best->energy > 0.03 * pyramid.energy() ||
                   (best->fringes > 6 && best->explained > 0.8)),
          "the frame has no fringes, or fewer than two where the beams overlap; crop it to the "
          "beam, or use a plate with more wedge");
  best->minor = !bounds && !is_plain(*best) && (best->explained < 0.9 || best->fringes < 1.8);
  return std::move(*best);
}

}  // namespace unshear::fit
