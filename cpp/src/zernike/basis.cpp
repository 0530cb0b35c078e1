#include "zernike/basis.hpp"

#include <numbers>

namespace unshear::zernike {
namespace {

struct Node {
  double at, weight;
};

// Gauss-Legendre nodes for the mean over low ... 1.
Vector<Node> quadrature(int count, double low) {
  Vector<Node> nodes;
  for (int i = 0; i < count; ++i) {
    double x = std::cos(std::numbers::pi * (i + 0.75) / (count + 0.5)), slope = 1;
    for (int iteration = 0; iteration < 8; ++iteration) {
      double value = 1, before = 0;
      for (int k = 1; k <= count; ++k) {
        const double next = ((2 * k - 1) * x * value - (k - 1) * before) / k;
        before = value;
        value = next;
      }
      slope = count * (x * value - before) / (x * x - 1);
      x -= value / slope;
    }
    nodes.push_back({low + (1 - low) * (x + 1) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return nodes;
}

// Stieltjes: the polynomials in t = rho^2 that are orthonormal under the weight t^m. On a full disc
// they are Jacobi's, and on an annulus they give Mahajan's terms.
void add_steps(int m, int count, Vector<Node> nodes, Vector<RadialStep>& steps) {
  for (Node& node : nodes) node.weight *= std::pow(node.at, m) * (m ? 0.5 : 1);
  Vector<double> last(nodes.size(), 1), before(nodes.size());
  double lag = 0;
  for (int k = 0; k < count; ++k) {
    double centre = 0, power = 0;
    for (size_t i = 0; i < nodes.size(); ++i)
      centre += nodes[i].weight * nodes[i].at * last[i] * last[i];
    const RadialStep raw = k == 0 ? RadialStep{0, 1, 0} : RadialStep{1, -centre, lag};
    for (size_t i = 0; i < nodes.size(); ++i) {
      before[i] = (raw.gain * nodes[i].at + raw.shift) * last[i] - raw.lag * before[i];
      power += nodes[i].weight * before[i] * before[i];
    }
    const double norm = std::sqrt(power);
    for (double& value : before) value /= norm;
    std::swap(last, before);
    steps.push_back({raw.gain / norm, raw.shift / norm, raw.lag / norm, -1, -1});
    lag = k == 0 ? 0 : norm;
  }
}

}  // namespace

Basis::Basis(std::span<const Term> terms, double obscuration) {
  int highest = 0;
  Vector<int> counts;
  for (const auto [n, m] : terms) {
    highest = std::max(highest, n);
    counts.resize(std::max<size_t>(counts.size(), std::abs(m) + 1));
    counts[std::abs(m)] = std::max(counts[std::abs(m)], (n - std::abs(m)) / 2 + 1);
  }
  const Vector<Node> nodes = quadrature(highest / 2 + 2, obscuration * obscuration);
  for (int m = 0; m < std::ssize(counts); ++m) {
    add_steps(m, counts[m], nodes, steps_);
    starts_.push_back(std::ssize(steps_));
  }
  for (Index row = 0; row < std::ssize(terms); ++row) {
    const auto [n, m] = terms[row];
    RadialStep& step = steps_[starts_[std::abs(m)] + (n - std::abs(m)) / 2];
    (m < 0 ? step.sine : step.cosine) = row;
  }
}

}  // namespace unshear::zernike
