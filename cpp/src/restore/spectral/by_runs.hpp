// The spectral methods on lines, and on a frame with gaps, whose runs are tied together by their
// pistons.
#pragma once

#include "restore/route.hpp"

namespace unshear::spectral {

template <class T>
std::unique_ptr<Solver<T>> make_run_solver(const Settings& settings, const Route& route,
                                           Vector<Edges> edges, ThreadPool& pool);

}  // namespace unshear::spectral
