// Owned memory, aligned for every vector width.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>

#include "base/memory_counter.hpp"
#include "platform/system.hpp"

namespace unshear {

inline constexpr Index kCacheLine = 64;

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index round_up(Index a, Index b) { return ceil_div(a, b) * b; }
// The remainder that is never negative.
constexpr Index modulo(Index a, Index b) { return (a % b + b) % b; }

// Spares the zeros of a buffer that is written whole before it is read.
enum class Start { zeros, unset };

// Starts as zeros. Large buffers cost no memory until they are written.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size, Start start = Start::zeros) : size_(size) {
    const Index workspace = size * sizeof(T) + kCacheLine;
    void* block = Arena::take(workspace);
    if (!block) {
      block_ = {block = start == Start::zeros ? std::calloc(workspace, 1) : std::malloc(workspace),
                Free{workspace}};
      if (!block) throw std::bad_alloc();
      MemoryCounter::add(workspace);
    } else if (start == Start::zeros) {
      std::memset(block, 0, workspace);
    }
    const auto address = reinterpret_cast<Index>(block);
    data_ = reinterpret_cast<T*>(static_cast<char*>(block) + modulo(-address, kCacheLine));
    // Frames are touched whole, and with small pages the faults and table walks cost more than the
    // work.
    if (block_) platform::advise_large_pages(block, workspace);
  }

  T* data() const { return data_; }
  Index size() const { return size_; }
  T& operator[](Index i) const { return data_[i]; }

 private:
  struct Free {
    Index bytes;
    void operator()(void* block) const {
      MemoryCounter::add(-bytes);
      std::free(block);
    }
  };
  Index size_ = 0;
  std::unique_ptr<void, Free> block_{nullptr, Free{0}};
  T* data_ = nullptr;
};

// A 2-D buffer. Rows are an odd number of cache lines apart, so that a column spreads over the
// cache.
template <class T>
class Image : public View<T> {
 public:
  Image() = default;
  Image(Index rows, Index cols, Start start = Start::zeros) : buffer_(rows * pitch(cols), start) {
    View<T>::operator=({buffer_.data(), rows, cols, pitch(cols)});
  }

 private:
  static Index pitch(Index cols) {
    constexpr Index per_line = kCacheLine / sizeof(T);
    return (ceil_div(cols, per_line) | 1) * per_line;
  }
  Buffer<T> buffer_;
};

// An image with a border of memory around it, for stencils and for vectors that run past a row's
// end. Its rows start on a whole vector.
template <class T>
class Bordered : public View<T> {
 public:
  Bordered() = default;
  explicit Bordered(const Box& shape, Index above = 8, Index beside = 16)
      : storage_(shape.rows + 2 * above, round_up(shape.cols, 16) + 2 * round_up(beside, 16)) {
    View<T>::operator=(storage_.crop({round_up(beside, 16), above, shape.cols, shape.rows}));
  }

 private:
  Image<T> storage_;
};

// Calls visit(x, y), counted from the box's corner.
template <class Visit>
void each_pixel(const Box& box, Visit visit) {
  for (Index y = 0; y < box.rows; ++y) {
    for (Index x = 0; x < box.cols; ++x) visit(x, y);
  }
}

template <class T>
void fill(View<T> view, std::type_identity_t<T> value) {
  for (Index y = 0; y < view.rows; ++y) std::fill_n(view[y], view.cols, value);
}

template <class T>
void copy(View<const std::type_identity_t<T>> from, View<T> to) {
  for (Index y = 0; y < to.rows; ++y) std::copy_n(from[y], to.cols, to[y]);
}

}  // namespace unshear
