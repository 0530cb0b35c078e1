// The spectral methods: restore each line, then tie the lines together by their pistons.
#pragma once

#include <memory>

#include "restore/solver.hpp"
#include "support/ledger.hpp"

namespace unshear {

// The solver keeps references to `edges` and `workers`.
template <class T>
std::unique_ptr<Solver<T>> make_spectral_solver(const Settings& settings,
                                                const Vector<Edges>& edges, Workers& workers);

}  // namespace unshear
