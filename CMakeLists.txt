cmake_minimum_required(VERSION 3.21)
if(CMAKE_HOST_APPLE AND NOT DEFINED ENV{MACOSX_DEPLOYMENT_TARGET})
  set(CMAKE_OSX_DEPLOYMENT_TARGET 11.0 CACHE STRING "The oldest macOS to run on")
endif()
project(unshear VERSION 0.1.0 LANGUAGES CXX)

option(UNSHEAR_PYTHON "Build the Python extension instead of the C and C++ library" OFF)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
include(cmake/Platform.cmake)

if(UNSHEAR_PYTHON)
  if(NOT CMAKE_CROSSCOMPILING)
    set(interpreter Interpreter)
  endif()
  find_package(Python REQUIRED COMPONENTS ${interpreter} Development.Module)
  add_library(unshear STATIC)
else()
  add_library(unshear SHARED)
  set_property(TARGET unshear PROPERTY DEFINE_SYMBOL UNSHEAR_BUILDING_DLL)
endif()
add_library(unshear::unshear ALIAS unshear)
find_package(Threads REQUIRED)
include(cmake/Dependencies.cmake)
include(cmake/Fftw.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS cpp/src/*.simd.cpp)
list(REMOVE_ITEM sources ${kernels})
if(UNSHEAR_PYTHON)
  list(FILTER sources EXCLUDE REGEX "/cpp/src/capi/[^/]*$")
endif()

target_sources(unshear PRIVATE ${sources})
target_include_directories(unshear PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> PRIVATE cpp/src)
target_compile_features(unshear PUBLIC cxx_std_20)
target_link_libraries(unshear PRIVATE unshear_fftw unshear_eigen unshear_xsimd Threads::Threads)
# The sources of a folder compile as one, in half the time. So their private names must differ.
set_target_properties(unshear PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_compile_options(unshear PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
target_precompile_headers(unshear PRIVATE <algorithm> <array> <atomic> <cmath> <complex> <functional> <memory>
                          <mutex> <numeric> <optional> <random> <span> <string> <vector>)
foreach(source ${sources})
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME group)
  set_property(SOURCE ${source} PROPERTY UNITY_GROUP ${group})
endforeach()
set_property(SOURCE cpp/src/capi/first_release.cpp PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
# Its inner loops run two to four times, which is too few for the vectoriser's set-up to pay.
set_property(SOURCE cpp/src/linalg/multigrid.cpp PROPERTY COMPILE_OPTIONS ${UNSHEAR_NO_VECTORISER})
set_property(SOURCE cpp/src/linalg/multigrid.cpp cpp/src/capi/arguments.cpp cpp/src/fft/fftw.cpp
             PROPERTY SKIP_PRECOMPILE_HEADERS ON)
set_property(SOURCE cpp/src/capi/arguments.cpp PROPERTY COMPILE_DEFINITIONS UNSHEAR_VERSION="${PROJECT_VERSION}")
set_property(SOURCE cpp/src/fft/fftw.cpp
             PROPERTY COMPILE_DEFINITIONS UNSHEAR_FFTW_ORIGIN="${UNSHEAR_FFTW_ORIGIN}")

# Its sums fill the registers, so scheduling before they are allocated spills them.
set_source_files_properties(cpp/src/fringes/decimation.simd.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON
                            COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-fno-schedule-insns>)

set(kernel_options "")
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=address")
  # Guarding every temporary vector takes minutes to compile. Accesses to arrays are still checked.
  set(kernel_options -O1 -fno-sanitize=null,alignment,object-size,vptr,pointer-overflow
                     -fno-sanitize-address-use-after-scope)
endif()

# Every *.simd.cpp is compiled once for each instruction set. The levels come in rising order: of an
# inline function that several of them emit, the linker keeps the first copy.
foreach(level ${UNSHEAR_LEVELS})
  add_library(unshear_${level} OBJECT ${kernels})
  target_include_directories(unshear_${level} PRIVATE cpp/include cpp/src)
  target_compile_definitions(unshear_${level} PRIVATE UNSHEAR_LEVEL=${level})
  target_compile_options(unshear_${level} PRIVATE ${UNSHEAR_FLAGS_${level}} ${kernel_options}
                         # Interleaves independent chains of instructions, which GCC does not by default.
                         "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
  target_link_libraries(unshear_${level} PRIVATE unshear_xsimd)
  target_precompile_headers(unshear_${level} PRIVATE <xsimd/xsimd.hpp>)
  target_sources(unshear PRIVATE $<TARGET_OBJECTS:unshear_${level}>)
endforeach()

if(UNSHEAR_FFTW_ORIGIN STREQUAL system)
  set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
endif()
if(UNSHEAR_PYTHON)
  include(cmake/Extension.cmake)
else()
  include(cmake/Package.cmake)
endif()
