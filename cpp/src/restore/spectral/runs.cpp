#include "restore/spectral/runs.hpp"

#include <algorithm>

namespace unshear::spectral {

Vector<Run> find_runs(const Edges& edges, const Box& frame) {
  const bool rows = edges.along_x();
  const Box& t = edges.tails;
  const Box tails = rows ? t : Box{t.y, t.x, t.rows, t.cols};
  const Index shear = edges.dx + edges.dy, pixels = rows ? frame.cols : frame.rows;
  Vector<Run> runs;
  for (Index j = 0; j < tails.rows; ++j) {
    for (Index i = 0, count = 0; i <= tails.cols; ++i) {
      if (i < tails.cols && (rows ? edges.valid(i, j) : edges.valid(j, i))) {
        ++count;
        continue;
      }
      if (count >= shear) {
        const Index line = tails.y + j, start = tails.x + i - count;
        if (!runs.empty() && runs.back().line == line) {
          runs.back().end = std::min(runs.back().end, start);
        }
        runs.push_back({line, start, count, std::max<Index>(start, 0),
                        std::min(start + count + shear, pixels)});
      }
      count = 0;
    }
  }
  return runs;
}

}  // namespace unshear::spectral
