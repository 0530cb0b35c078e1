#include "fringes/stray_hits.hpp"

#include <atomic>
#include <bit>
#include <tuple>

namespace unshear {
namespace {

// A hit exceeds its neighbours by this many times the deepest deficit nearby, and by this share of
// the frame's range. A smaller one hardly moves the phase.
constexpr double kAboveDeficit = 3, kOfRange = 0.1;
// In pixels: a neighbour that is nearer may lie in the same clump.
constexpr double kClump = 4.5;

// The step that best repeats the fringes, and is not parallel to `other`.
Point repeating_step(std::span<const Point> carriers, Index grain, Point other) {
  // Objects change the frequency by a few per cent, so short steps are better.
  constexpr double kDetuning = 0.04;
  constexpr Index kReach = StrayHits<float>::kReach;
  Point best;
  double least = INFINITY;
  for (Index y = 0; y <= kReach; y += grain) {
    for (Index x = -kReach; x <= kReach; x += grain) {
      const Point step{double(x), double(y)};
      if (step.length() < kClump ||
          std::abs(step.cross(other)) < 0.6 * step.length() * other.length())
        continue;
      double cost = 0;
      for (const Point c : carriers) {
        cost += std::pow(std::remainder(c.dot(step), 1.0), 2) +
                std::pow(kDetuning * c.length() * step.length(), 2);
      }
      if (cost < least) least = cost, best = step;
    }
  }
  return best;
}

}  // namespace

template <class T>
StrayHits<T>::StrayHits(View<T> pixels, std::span<const Point> carriers, bool mosaic)
    : pixels_(pixels) {
  Point step;
  for (Index& offset : offsets_) {
    step = repeating_step(carriers, mosaic ? 2 : 1, step);
    offset = Index(step.y) * pixels.stride + Index(step.x);
  }
  const Box blocks{0, 0, ceil_div(pixels.cols, kHitBlock), ceil_div(pixels.rows, kHitBlock)};
  excess_ = Bordered<T>(blocks, 1);
  deficit_ = Bordered<T>(blocks, 1);
}

template <class T>
void StrayHits<T>::examine(Index band) {
  const Index top = band * kHitBlock;
  kernels_.compare(pixels_.crop({0, top, pixels_.cols, std::min(kHitBlock, pixels_.rows - top)}),
                   offsets_, excess_[band], deficit_[band]);
}

// A band reads the two beside it, so every other one waits.
template <class T>
Index StrayHits<T>::remove(T spread, ThreadPool& pool) {
  std::atomic<Index> count = 0;
  for (const Index first : {0, 1}) {
    pool.split((excess_.rows + 1 - first) / 2, [&](Index begin, Index end, int) {
      for (Index n = begin; n < end; ++n) count += mend_band(first + 2 * n, spread);
    });
  }
  return count;
}

template <class T>
Index StrayHits<T>::mend_band(Index j, T spread) const {
  const Box frame{0, 0, pixels_.cols, pixels_.rows};
  const auto least_beside = [&](T deficit) {
    return T(kOfRange) * spread + T(kAboveDeficit) * deficit;
  };
  Index count = 0;
  for (Index i = 0; i < excess_.cols; ++i) {
    if (excess_[j][i] <= least_beside(0)) continue;
    // A pixel between two hits has a deficit too, so the two deepest do not count.
    T deepest[3] = {};
    for (const Index y : {j - 1, j, j + 1}) {
      for (T deficit : std::span(deficit_[y] + i - 1, 3)) {
        for (T& kept : deepest) std::tie(deficit, kept) = std::minmax({kept, deficit});
      }
    }
    if (const T least = least_beside(deepest[2]); excess_[j][i] > least)
      count += mend(frame.intersection({i * kHitBlock, j * kHitBlock, kHitBlock, kHitBlock}), least,
                    spread);
  }
  return count;
}

template <class T>
Index StrayHits<T>::mend(const Box& block, T least, T spread) const {
  Index count = 0;
  for (Index y = block.y; y < block.y + block.rows; ++y) {
    T* row = pixels_[y] + block.x;
    for (unsigned bits = kernels_.find_suspects(row, offsets_, least); bits; bits &= bits - 1)
      count += mend(row + std::countr_zero(bits), least, spread);
  }
  return count;
}

template <class T>
bool StrayHits<T>::mend(T* pixel, T least, T spread) const {
  // In rising order.
  T near[4];
  Index known = 0;
  for (const Index offset : {offsets_[0], -offsets_[0], offsets_[1], -offsets_[1]}) {
    if (std::isnan(pixel[offset])) continue;
    Index place = known++;
    for (; place > 0 && near[place - 1] > pixel[offset]; --place) near[place] = near[place - 1];
    near[place] = pixel[offset];
  }
  // Beside an edge, both neighbours may lie on an object that the pixel does not.
  if (known == 2) least = std::max(least, spread);
  // One of four neighbours may be a hit itself.
  const T upper = near[known == 4 ? 2 : known - 1];
  if (*pixel - upper <= least + (upper - near[0])) return false;
  *pixel = (near[(known - 1) / 2] + near[known / 2]) / 2;
  return true;
}

template class StrayHits<float>;
template class StrayHits<double>;

}  // namespace unshear
