// Where a fit delivers its values, row by row, so that they can be used while still in the cache.
#pragma once

#include "unshear/view.hpp"

namespace unshear {

// Rows are those of the graph's domain. Those that are a period apart come from one worker, in
// order.
template <class T>
class RowSink {
 public:
  // Write the pixels that edges reach, and then deliver them.
  virtual T* row(Index y, int worker) = 0;
  virtual void deliver(Index y, int worker) = 0;

 protected:
  ~RowSink() = default;
};

}  // namespace unshear
