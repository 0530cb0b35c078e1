# The Python extension, with the core linked in.

set(PYBIND11_USE_CROSSCOMPILING ON)
find_package(pybind11 CONFIG REQUIRED)
file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${bindings})
target_link_libraries(_core PRIVATE unshear)
# No loop lives here. Lightly optimised and in one piece, it compiles much faster.
target_compile_options(_core PRIVATE ${UNSHEAR_LIGHT_OPTIMISATION})
set_target_properties(_core PROPERTIES UNITY_BUILD ON)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  # A process may hold another version of the C library too.
  target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
  # glibc ends a daemon thread with GCC's unwinder, and crashes if libc++ has brought LLVM's.
  find_library(UNSHEAR_UNWINDER libgcc_s.so.1)
  if(CMAKE_CXX_COMPILER_ID STREQUAL Clang AND UNSHEAR_UNWINDER)
    target_link_libraries(_core PRIVATE "${UNSHEAR_UNWINDER}")
  endif()
endif()
install(TARGETS _core DESTINATION unshear)
install(PROGRAMS ${UNSHEAR_BUNDLED_LIBRARIES} DESTINATION unshear)
