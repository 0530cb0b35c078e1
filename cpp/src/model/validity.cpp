#include "model/validity.hpp"

#include "base/buffer.hpp"
#include "unshear/model.hpp"

namespace unshear {
namespace {

// Relative to the largest. Any less, and a factorisation in double could no longer tell the sample
// from a missing one.
constexpr double kLeastWeight = 1e-10;

template <class Value>
bool replace(Value& value, Value fresh) {
  const bool changed = value != fresh;
  value = std::move(fresh);
  return changed;
}

}  // namespace

Validity::Validity(std::span<const MapSettings> maps, bool centered, const Box& frame)
    : frame_(frame) {
  for (const MapSettings& map : maps)
    maps_.push_back({map.shear, Ends(map.shear, centered).inner(frame)});
  set_masks(maps);
}

Box Validity::place(const char* name, Extent array, const Map& map) const {
  const Box box = placement(array, frame_, map.inner);
  require(box.size() > 0, "%s has shape (%td, %td), but the frames have shape (%td, %td)", name,
          array.rows, array.cols, frame_.rows, frame_.cols);
  return box;
}

void Validity::set_masks(std::span<const MapSettings> maps) {
  require(maps.size() == maps_.size(), "there are masks for %zu maps, not for %zu", maps.size(),
          maps_.size());
  // An error leaves the old ones in place.
  Vector<Map> fresh;
  for (size_t m = 0; m < maps.size(); ++m) {
    const MapSettings& given = maps[m];
    Map& map = fresh.emplace_back(Map{maps_[m].shear, maps_[m].inner});
    if (given.mask.data) {
      const Box box = place("mask", given.mask, map);
      map.given_mask.resize(frame_.size());
      for (Index y = 0; y < box.rows; ++y) {
        std::transform(given.mask[y], given.mask[y] + box.cols,
                       &map.given_mask[(box.y + y) * frame_.cols + box.x],
                       [](std::uint8_t flag) { return flag != 0; });
      }
    }
    require(!given.weights.data || !given.weights64.data, "a map has weights in both precisions");
    if (given.weights.data) copy_weights(given.weights, map);
    if (given.weights64.data) copy_weights(given.weights64, map);
  }
  for (size_t m = 0; m < maps.size(); ++m) {
    maps_[m].given_mask = std::move(fresh[m].given_mask);
    maps_[m].given_weights = std::move(fresh[m].given_weights);
  }
}

template <class T>
void Validity::copy_weights(View<const T> weights, Map& map) const {
  const Box box = place("weights", weights, map);
  map.given_weights.resize(frame_.size());
  map.given_mask.resize(frame_.size(), 1);
  for (Index y = 0, n = 0; y < frame_.rows; ++y) {
    for (Index x = 0; x < frame_.cols; ++x, ++n) {
      const double weight =
          map.given_mask[n] && box.contains(x, y) ? weights[y - box.y][x - box.x] : 0;
      if (weight < 0 || std::isinf(weight)) {
        refuse(
            "weights is %s at [%td, %td]; weights must be finite and not negative, with 0 or NaN "
            "for a missing sample",
            formatted(weight == std::trunc(weight) && weight > -1e15 ? "%.1f" : "%g", weight)
                .c_str(),
            y, x);
      }
      map.given_mask[n] = weight > 0;
      map.given_weights[n] = weight;
    }
  }
}

template <class T>
Vector<std::uint8_t> Validity::find_mask(size_t m, View<const T> values) const {
  Vector<std::uint8_t> mask = maps_[m].given_mask;
  const auto row = [&](Index y) {
    mask.resize(frame_.size(), 1);
    return &mask[y * frame_.cols];
  };
  const Box box = values.data ? place("a map", values, maps_[m]) : frame_;
  for (Index y = 0; y < frame_.rows && values.data; ++y) {
    if (!box.contains(box.x, y)) {
      std::fill_n(row(y), frame_.cols, 0);
      continue;
    }
    if (box.cols < frame_.cols) {
      std::fill_n(row(y), box.x, 0);
      std::fill(row(y) + box.x + box.cols, row(y) + frame_.cols, 0);
    }
    const T* samples = values[y - box.y];
    if (all_finite(samples, box.cols)) continue;
    std::uint8_t* valid = row(y) + box.x;
    for (Index x = 0; x < box.cols; ++x) {
      if (std::isfinite(samples[x]) || !valid[x]) continue;
      if (std::isinf(samples[x])) refuse_infinity(map_name(m), box.x + x, y);
      valid[x] = 0;
    }
  }
  if (std::ranges::find(mask, 0) == mask.end()) return {};
  return mask;
}

// A map without weights, among others that have them, has weights of 1.
bool Validity::normalise_weights() {
  const auto weight = [](const Map& map, Index n) {
    return map.given_weights.empty() ? 1 : map.given_weights[n];
  };
  double least = INFINITY, largest = 0;
  if (std::ranges::any_of(maps_, [](const Map& map) { return !map.given_weights.empty(); })) {
    for (const Map& map : maps_) {
      for (Index n = 0; n < frame_.size(); ++n) {
        if (!map.mask.empty() && !map.mask[n]) continue;
        least = std::min(least, weight(map, n));
        largest = std::max(largest, weight(map, n));
      }
    }
  }
  bool changed = false;
  for (Map& map : maps_) {
    Vector<float> weights(least < largest ? frame_.size() : 0);
    for (Index n = 0; n < std::ssize(weights); ++n) {
      const bool valid = map.mask.empty() || map.mask[n];
      weights[n] = float(std::max(valid ? weight(map, n) / largest : 0, kLeastWeight));
    }
    changed |= replace(map.weights, std::move(weights));
  }
  return changed;
}

template <class T>
bool Validity::update(std::span<const View<const T>> maps) {
  require(maps.empty() || maps.size() == maps_.size(), "there are %zu maps for %zu shears",
          maps.size(), maps_.size());
  // An error leaves everything as it was.
  Vector<Vector<std::uint8_t>> masks;
  for (size_t m = 0; m < maps_.size(); ++m) {
    require(maps.empty() || maps[m].data, "a map has no data");
    masks.push_back(find_mask(m, maps.empty() ? View<const T>() : maps[m]));
  }
  bool changed = false;
  for (size_t m = 0; m < maps_.size(); ++m) changed |= replace(maps_[m].mask, std::move(masks[m]));
  return normalise_weights() || changed;
}

MapSettings Validity::operator[](size_t m) const {
  const auto view = [this]<class T>(const Vector<T>& values) {
    return values.empty() ? View<const T>()
                          : View<const T>{values.data(), frame_.rows, frame_.cols, frame_.cols};
  };
  return {maps_[m].shear, view(maps_[m].mask), view(maps_[m].weights)};
}

template <class T>
void mark_missing(std::span<const View<const T>> maps, std::span<const MapSettings> settings,
                  bool centered, std::span<const View<T>> out) {
  require(!maps.empty() && settings.size() == maps.size() && out.size() == maps.size(),
          "there must be one shear and one output for each map");
  const Box frame = Extent(out[0]).frame();
  for (size_t m = 0; m < maps.size(); ++m) {
    require_output("out", out[m], frame);
    for (const View<const T> map : maps) require_apart("out", out[m], map);
    require_shear(settings[m].shear, frame);
  }
  Validity validity(settings, centered, frame);
  validity.update(maps);
  for (size_t m = 0; m < maps.size(); ++m) {
    const Samples samples = find_samples(validity[m], centered, frame);
    const Box place = placement(maps[m], frame, samples.ends.inner(frame));
    samples.expand(maps[m].crop({samples.box.x - place.x, samples.box.y - place.y, 0, 0}), out[m]);
  }
}

template bool Validity::update(std::span<const View<const float>>);
template bool Validity::update(std::span<const View<const double>>);
template void mark_missing(std::span<const View<const float>>, std::span<const MapSettings>, bool,
                           std::span<const View<float>>);
template void mark_missing(std::span<const View<const double>>, std::span<const MapSettings>, bool,
                           std::span<const View<double>>);

}  // namespace unshear
