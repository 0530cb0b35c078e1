// The default method: fit the data exactly, then choose what they leave open by smoothness.
#pragma once

#include <memory>

#include "base/memory_counter.hpp"
#include "restore/solver.hpp"

namespace unshear {

// The solver keeps references to `edges` and `pool`.
template <class T>
std::unique_ptr<Solver<T>> make_least_squares_solver(const Settings& settings,
                                                     const Vector<Edges>& edges, ThreadPool& pool);

}  // namespace unshear
