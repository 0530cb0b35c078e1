// The default method: fit the data exactly, then choose what they leave open by smoothness.
#pragma once

#include "restore/route.hpp"

namespace unshear {

// It keeps references to `edges` and `pool`.
template <class T>
std::unique_ptr<Solver<T>> make_least_squares_solver(const Settings& settings, const Route& route,
                                                     std::span<const Edges> edges,
                                                     ThreadPool& pool);

}  // namespace unshear
