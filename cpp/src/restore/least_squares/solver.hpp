// The default method: fit the data exactly, then choose what they leave open by smoothness.
#pragma once

#include <memory>

#include "restore/solver.hpp"
#include "support/ledger.hpp"

namespace unshear {

// The solver keeps references to `edges` and `workers`.
template <class T>
std::unique_ptr<Solver<T>> make_least_squares_solver(const Settings& settings,
                                                     const Vector<Edges>& edges, Workers& workers);

}  // namespace unshear
