// The spectral methods: restore each line, then tie the lines together by their pistons.
#pragma once

#include <memory>

#include "base/memory_counter.hpp"
#include "restore/solver.hpp"

namespace unshear {

// The solver keeps references to `edges` and `pool`.
template <class T>
std::unique_ptr<Solver<T>> make_spectral_solver(const Settings& settings,
                                                const Vector<Edges>& edges, ThreadPool& pool);

}  // namespace unshear
