# The flags of each compiler, the SIMD levels of each processor, and where libraries are looked for.

set(processor ${CMAKE_SYSTEM_PROCESSOR})
if(APPLE AND CMAKE_OSX_ARCHITECTURES)
  set(processor ${CMAKE_OSX_ARCHITECTURES})
elseif(MSVC)
  set(processor ${CMAKE_CXX_COMPILER_ARCHITECTURE_ID})
endif()
if(processor MATCHES ";")
  message(FATAL_ERROR "Each processor has its own kernels. Build for one of ${processor} at a time.")
elseif(processor MATCHES "^(x86_64|AMD64|amd64|x64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  set(UNSHEAR_LEVELS sse2 avx2 avx512)
elseif(processor MATCHES "^(aarch64|arm64)$" AND NOT MSVC)
  set(UNSHEAR_LEVELS neon)
else()
  message(FATAL_ERROR "unshear runs on x86-64, and on aarch64 outside Windows. This is ${processor}, "
                      "with pointers of ${CMAKE_SIZEOF_VOID_P} bytes.")
endif()

if(MSVC) # Also clang-cl. The warnings are of narrowing, GCC's pragmas, and getenv.
  add_compile_options(/W3 /utf-8 /permissive- /bigobj /EHsc /wd4244 /wd4267 /wd4305 /wd4068)
  add_compile_definitions(NOMINMAX _CRT_SECURE_NO_WARNINGS)
  set(UNSHEAR_FLAGS_avx2 /arch:AVX2)
  set(UNSHEAR_FLAGS_avx512 /arch:AVX512)
  set(UNSHEAR_LIGHT_OPTIMISATION /O1)
  if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    add_compile_options(/clang:-ffp-contract=fast /clang:-fno-math-errno)
  else()
    add_compile_options(/Zc:__cplusplus /Zc:preprocessor $<$<VERSION_GREATER_EQUAL:${MSVC_VERSION},1930>:/fp:contract>)
  endif()
else()
  add_compile_options(-Wall -Wextra -Wno-psabi -Wno-missing-field-initializers -ffp-contract=fast
                      -fno-math-errno -fno-trapping-math)
  set(UNSHEAR_FLAGS_avx2 -mavx2 -mfma)
  set(UNSHEAR_FLAGS_avx512 -mavx2 -mfma -mavx512f -mavx512cd -mavx512dq -mavx512bw -mavx512vl
                           -mprefer-vector-width=512
                           "$<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized$<SEMICOLON>-Wno-maybe-uninitialized>")
  set(UNSHEAR_LIGHT_OPTIMISATION -O1)
  set(UNSHEAR_NO_VECTORISER -fno-tree-vectorize)
endif()

if(MINGW)
  # No runtime library has to travel with the result.
  add_link_options(-static)
  # On Windows GCC does not align its stack for wide vectors, but spills them as if it did.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wa,-muse-unaligned-vector-move>)
endif()

if(APPLE)
  set(CMAKE_INSTALL_RPATH "@loader_path")
  if(CMAKE_OSX_DEPLOYMENT_TARGET AND CMAKE_OSX_DEPLOYMENT_TARGET VERSION_LESS 11)
    message(FATAL_ERROR "std::atomic::wait needs macOS 11. Set MACOSX_DEPLOYMENT_TARGET=11.0.")
  endif()
else()
  set(CMAKE_INSTALL_RPATH "$ORIGIN")
endif()
