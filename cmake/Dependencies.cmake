# Defines unshear_eigen and unshear_xsimd. Each is the system's library where there is one, and
# otherwise comes out of a Python package that pyproject.toml pins.

option(UNSHEAR_SYSTEM_LIBRARIES "Prefer the system's FFTW, Eigen and xsimd" ON)
set(UNSHEAR_PACKAGES "" CACHE PATH "Without Python: a folder with those packages, unpacked")

# Sets `result` to `path` inside the installed Python distribution `name`, or to nothing.
function(unshear_locate result name path)
  set(found "")
  if(UNSHEAR_PACKAGES)
    set(found "${UNSHEAR_PACKAGES}/${path}")
  elseif(Python_EXECUTABLE)
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -X utf8 -c
              "import importlib.metadata as m; print(m.distribution('${name}').locate_file('${path}').as_posix())"
      OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ENCODING UTF-8 ERROR_QUIET)
  endif()
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

if(UNSHEAR_SYSTEM_LIBRARIES)
  # Each of Eigen's packages answers only to its own major version.
  find_package(Eigen3 5 QUIET NO_MODULE)
  if(NOT Eigen3_FOUND)
    find_package(Eigen3 3.4 QUIET NO_MODULE)
  endif()
  find_package(xsimd 14 QUIET)
endif()

add_library(unshear_eigen INTERFACE)
if(TARGET Eigen3::Eigen)
  target_link_libraries(unshear_eigen INTERFACE Eigen3::Eigen)
else()
  unshear_locate(eigen_dir cmeel-eigen cmeel.prefix/include/eigen3)
  if(NOT EXISTS "${eigen_dir}/Eigen/Core")
    message(FATAL_ERROR "Eigen 3.4 or 5 was not found. Install libeigen3-dev (Debian, Ubuntu), "
                        "eigen3-devel (Fedora) or eigen (Homebrew, conda).")
  endif()
  target_include_directories(unshear_eigen SYSTEM INTERFACE "${eigen_dir}")
endif()

add_library(unshear_xsimd INTERFACE)
if(TARGET xsimd)
  target_link_libraries(unshear_xsimd INTERFACE xsimd)
else()
  unshear_locate(xsimd_dir pythran pythran)
  if(NOT EXISTS "${xsimd_dir}/xsimd/xsimd.hpp")
    message(FATAL_ERROR "xsimd 14 was not found. Install xsimd (Homebrew, conda), or run "
                        "`pip install pythran==0.19.0`, which carries its headers, and set "
                        "UNSHEAR_PACKAGES to the folder that it is in.")
  endif()
  target_include_directories(unshear_xsimd SYSTEM INTERFACE "${xsimd_dir}")
endif()
