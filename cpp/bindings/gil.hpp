// Calls the core without the GIL.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <thread>

namespace unshear::bindings {

// Once Python is exiting, it ends a daemon thread that asks for the GIL by unwinding its stack.
// That aborts the process inside a destructor, and elsewhere frees Python objects without the GIL.
// So such a thread stops here instead, as it does by itself from Python 3.14 on.
Py_NO_INLINE inline void take_gil(PyThreadState* state) {
  struct StopIfUnwound {
    ~StopIfUnwound() {
      while (!returned) std::this_thread::sleep_for(std::chrono::hours(1));
    }
    bool returned = false;
  } guard;
  PyEval_RestoreThread(state);
  guard.returned = true;
}

inline void run_released(const std::function<void()>& call) {
  std::exception_ptr failure;
  PyThreadState* state = PyEval_SaveThread();
  try {
    call();
  } catch (...) {
    failure = std::current_exception();
  }
  take_gil(state);
  if (failure) std::rethrow_exception(failure);
}

// Returns function(arguments...).
template <class Function, class... Arguments>
auto released(Function function, const Arguments&... arguments) {
  const auto call = [&] { return std::invoke(function, arguments...); };
  if constexpr (std::is_void_v<decltype(call())>) {
    run_released(std::ref(call));
  } else {
    std::optional<decltype(call())> result;
    run_released([&] { result.emplace(call()); });
    return std::move(*result);
  }
}

template <class Object, class... Arguments>
std::unique_ptr<Object> make_released(const Arguments&... arguments) {
  return released([&] { return std::make_unique<Object>(arguments...); });
}

}  // namespace unshear::bindings
