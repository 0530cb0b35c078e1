// The public single steps, over the kernels that the methods themselves run.
#include <cmath>

#include "fft/dft.hpp"
#include "model/rules.hpp"
#include "restore/spectral/line_method.hpp"
#include "restore/spectral/sparse_pistons.hpp"
#include "unshear/spectral.hpp"

namespace unshear::spectral {
namespace {

constexpr Index kLanes = simd::lanes<double>(simd::kNarrowest);

bool is_lost(Index bin, Index length, Index shear) { return bin * shear % length == 0; }

// The known bins up to Nyquist, in the first lane of a batch.
Buffer<double> as_batch(std::span<const Complex> spectrum, Index shear) {
  const Index length = std::ssize(spectrum);
  require(shear >= 1 && length % shear == 0 && length / shear >= 2,
          "spectrum must be two or more whole shears of %td long, but has %td bins; transform what "
          "natural_extension gives",
          shear, length);
  Buffer<double> batch((length / 2 + 1) * 2 * kLanes);
  for (Index k = 0; 2 * k <= length; ++k) {
    if (is_lost(k, length, shear)) continue;
    if (!std::isfinite(std::abs(spectrum[k]))) throw NotFinite();
    batch[2 * k * kLanes] = spectrum[k].real();
    batch[(2 * k + 1) * kLanes] = spectrum[k].imag();
  }
  return batch;
}

void require_lines(View<const double> lines, View<double> out) {
  require_array("f", lines);
  require_output("out", out, {0, 0, out.cols, lines.rows});
  require_apart("out", out, lines);
  require_no_infinity("f", lines);
  for (Index y = 0; y < lines.rows; ++y)
    require(all_finite(lines[y], lines.cols), "f holds NaN; extend each unbroken run on its own");
}

// The runs of finite pixels along the rows or the columns.
Vector<Run> finite_runs(View<const double> map, bool rows) {
  const Box frame{0, 0, map.cols, map.rows};
  Edges edges({{{double(rows), double(!rows)}, false}, frame, {}, {}});
  for (Index y = 0; y < map.rows; ++y) {
    for (Index x = 0; x < map.cols; ++x) edges.mask.push_back(!std::isnan(map[y][x]));
  }
  Vector<Run> runs = find_runs(edges, frame);
  for (Run& run : runs) run.end = run.start + run.samples;
  return runs;
}

void closed_form(View<const double> a, View<const double> b, View<double> p, View<double> q) {
  Vector<double> row_gaps(a.rows), column_gaps(a.cols);
  double a_mean = 0, b_mean = 0;
  for (Index y = 0; y < a.rows; ++y) {
    for (Index x = 0; x < a.cols; ++x) {
      row_gaps[y] += (b[y][x] - a[y][x]) / double(a.cols);
      column_gaps[x] += (a[y][x] - b[y][x]) / double(a.rows);
      a_mean += a[y][x] / double(a.rows * a.cols);
      b_mean += b[y][x] / double(a.rows * a.cols);
    }
  }
  for (Index y = 0; y < a.rows; ++y) {
    for (Index x = 0; x < a.cols; ++x) {
      p[y][x] = row_gaps[y] - b_mean;
      q[y][x] = column_gaps[x] - a_mean;
    }
  }
}

}  // namespace

Index whole_periods(Index length, Index shear) {
  require(shear >= 1, "shear must be at least 1, not %td", shear);
  require_shear({double(shear), 0}, {0, 0, length, 1});
  return length / shear;
}

void smooth_extension(View<const double> lines, View<double> out) {
  require_lines(lines, out);
  require(out.cols >= lines.cols && out.cols < 2 * lines.cols,
          "out must be at least as long as the lines, and less than twice");
  for (Index y = 0; y < lines.rows; ++y) {
    std::copy_n(lines[y], lines.cols, out[y]);
    smooth_extension(out[y], 1, lines.cols, out.cols);
  }
}

void natural_extension(View<const double> lines, Index shear, View<double> out) {
  require_lines(lines, out);
  const Index kept = whole_periods(lines.cols, shear) * shear;
  require_shape("out", out, {0, 0, kept + shear, lines.rows});
  for (Index y = 0; y < lines.rows; ++y) {
    std::copy_n(lines[y], kept, out[y]);
    std::fill_n(out[y] + kept, shear, 0.0);
    for (Index n = 0; n < kept; ++n) out[y][kept + n % shear] -= lines[y][n];
  }
}

void transfer_function(Index shear, std::span<Complex> out) {
  for (Index k = 0; k < std::ssize(out); ++k) {
    out[k] = fft::root_of_unity(-k * (shear % std::ssize(out)), std::ssize(out)) - 1.0;
  }
}

double origin_shift(std::span<const Complex> spectrum, Index shear) {
  const Index length = std::ssize(spectrum);
  const Buffer<double> batch = as_batch(spectrum, shear);
  if (length == 2) return 0;
  const SpectrumTables<double> tables(length, shear);
  const Buffer<double> workspace(tables.view().work_size() * kLanes);
  double origin[kLanes];
  simd::kernels<OriginKernels<double>>(simd::kNarrowest)
      .origin_shift(batch.data(), tables.view(), workspace.data(), origin);
  return (origin[0] - std::floor(origin[0])) * double(length);
}

void interpolate(std::span<Complex> spectrum, Index shear, double shift, bool polar) {
  require(std::isfinite(shift), "shift must be finite, not %g", shift);
  const Index length = std::ssize(spectrum);
  const Buffer<double> batch = as_batch(spectrum, shear), above(2 * shear * kLanes),
                       harmonics(2 * shear * kLanes);
  Vector<Index> slots(shear);
  for (Index p = 0; p < shear; ++p) {
    const Index k = p * (length / shear) + 1, stored = std::min(k, length - k);
    slots[p] = p;
    above[2 * p * kLanes] = batch[2 * stored * kLanes];
    above[(2 * p + 1) * kLanes] = batch[(2 * stored + 1) * kLanes] * (k == stored ? 1 : -1);
  }
  const double origin[kLanes] = {std::remainder(shift / double(length), 1.0)};
  simd::kernels<Kernels<double>>(simd::kNarrowest)
      .interpolate(above.data(), slots.data(), shear, origin, polar, harmonics.data());
  for (Index p = 0; p < shear; ++p) {
    spectrum[p * (length / shear)] = {harmonics[2 * p * kLanes], -harmonics[(2 * p + 1) * kLanes]};
  }
}

void solve_pistons(View<const double> a, View<const double> b, bool sparse, View<double> p,
                   View<double> q) {
  require_array("a", a);
  require(b.data && a.rows == b.rows && a.cols == b.cols,
          "a and b must be alike, not (%td, %td) and (%td, %td)", a.rows, a.cols, b.rows, b.cols);
  require_output("p", p, Extent(a).frame());
  require_output("q", q, Extent(a).frame());
  require_no_infinity("a", a);
  require_no_infinity("b", b);
  const Vector<Run> rows = finite_runs(a, true), columns = finite_runs(b, false);
  const auto whole = [](const Vector<Run>& runs, Index count, Index length) {
    return std::ranges::count(runs, length, &Run::samples) == count;
  };
  if (!sparse && whole(rows, a.rows, a.cols) && whole(columns, a.cols, a.rows)) {
    return closed_form(a, b, p, q);
  }
  SparsePistons pistons(a.rows, a.cols, rows, columns);
  pistons.solve(a, b);
  for (Index y = 0; y < a.rows; ++y) {
    for (Index x = 0; x < a.cols; ++x) {
      p[y][x] = pistons.row_piston(x, y);
      q[y][x] = pistons.column_piston(x, y);
    }
  }
}

}  // namespace unshear::spectral
