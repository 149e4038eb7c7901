cmake_minimum_required(VERSION 3.21)
project(phasetype LANGUAGES CXX)

option(PHASETYPE_WERROR "Treat compiler warnings as errors" OFF)
option(PHASETYPE_TESTS "Build the C++ tests" OFF)
option(PHASETYPE_OWN_STDLIB "Link libstdc++ into the Python modules, for a wheel on Linux" OFF)
set(PHASETYPE_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

set(oldest_GNU 11)
set(oldest_Clang 13)
set(oldest_AppleClang 15)  # the first whose library has the algorithms of std::ranges

function(refuse_compiler reason)
  string(REPLACE GNU GCC name "${CMAKE_CXX_COMPILER_ID}")
  message(FATAL_ERROR
    "phasetype cannot be built with ${name} ${CMAKE_CXX_COMPILER_VERSION} "
    "(${CMAKE_CXX_COMPILER}): ${reason}.\n"
    "Install GCC ${oldest_GNU}, Clang ${oldest_Clang}, AppleClang ${oldest_AppleClang} (Xcode "
    "${oldest_AppleClang}) or a later one, and name it in CXX, as in\n"
    "  CXX=g++-${oldest_GNU} pip install .\n"
    "A build folder remembers its compiler, so first remove ${CMAKE_BINARY_DIR} if it remains.")
endfunction()

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  refuse_compiler("the kernels need the vector extensions of GCC and Clang")
elseif(CMAKE_CXX_COMPILER_VERSION VERSION_LESS "${oldest_${CMAKE_CXX_COMPILER_ID}}")
  refuse_compiler("it is too old")
endif()

# Clang takes the system's standard library, which may be much older than itself.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles([[
  #include <algorithm>
  #include <bit>
  int main() { return std::ranges::max(std::bit_cast<int>(0u), 0); }
]] has_cxx20_library)
if(NOT has_cxx20_library)
  unset(has_cxx20_library CACHE)
  refuse_compiler("it needs the standard library of GCC ${oldest_GNU}, or libc++ 16, or a later one")
endif()

set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Link-time optimisation would move code between the instruction sets' files.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
add_compile_options(-Wall -Wextra -fno-math-errno $<$<BOOL:${PHASETYPE_WERROR}>:-Werror>)
if(PHASETYPE_SANITIZE)
  add_compile_options(-fsanitize=${PHASETYPE_SANITIZE} -fno-sanitize-recover=all)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${PHASETYPE_SANITIZE})
endif()

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" targets_x86_64)
check_cxx_symbol_exists(__aarch64__ "" targets_aarch64)
if(NOT targets_x86_64)
  # Here all code could fuse a multiply and an add. As on x86-64, only the kernels may, so that
  # an expression rounds alike wherever it is inlined.
  add_compile_options(-ffp-contract=off)
endif()

find_package(Threads REQUIRED)

# Files are compiled in batches, about three times as fast as one by one, since each would
# instantiate the same templates. Small batches keep every core busy; 0 puts all in one.
set(PHASETYPE_BATCH 12 CACHE STRING "The engine's source files in each compiled unit")

file(GLOB engine_sources CONFIGURE_DEPENDS
  cpp/algebra/*.cpp cpp/arrivals/*.cpp cpp/bayes/*.cpp cpp/distributions/*.cpp cpp/fitting/*.cpp
  cpp/linalg/*.cpp cpp/prediction/*.cpp cpp/queues/*.cpp cpp/runtime/*.cpp cpp/sampling/*.cpp
  cpp/traces/*.cpp)
add_library(phasetype_engine STATIC ${engine_sources} cpp/simd/dispatch.cpp)
add_library(phasetype::engine ALIAS phasetype_engine)
target_compile_features(phasetype_engine PUBLIC cxx_std_20)
target_include_directories(phasetype_engine PUBLIC cpp)
target_link_libraries(phasetype_engine PUBLIC Threads::Threads)
set_target_properties(phasetype_engine PROPERTIES
  UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE ${PHASETYPE_BATCH})
# Every unit needs these, so they are parsed once.
target_precompile_headers(phasetype_engine PRIVATE
  <algorithm> <cmath> <complex> <functional> <iomanip> <map> <memory> <mutex> <numeric> <optional>
  <span> <sstream> <thread> <vector>)

# Compiles the kernels for one instruction set; further arguments are its compiler flags.
# dispatch.cpp knows them by `isa`, and users by `name`.
function(add_kernels isa name lanes)
  add_library(kernels_${isa} OBJECT cpp/simd/kernels.cpp)
  target_include_directories(kernels_${isa} PRIVATE cpp)
  target_compile_definitions(kernels_${isa} PRIVATE
    PHASETYPE_ISA="${name}" PHASETYPE_KERNELS=${isa}_kernels PHASETYPE_LANES=${lanes})
  target_compile_options(kernels_${isa} PRIVATE -ffp-contract=fast ${ARGN})
  target_sources(phasetype_engine PRIVATE $<TARGET_OBJECTS:kernels_${isa}>)
endfunction()

if(targets_aarch64)
  add_kernels(baseline neon 2)  # which every 64-bit ARM processor has
else()
  add_kernels(baseline baseline 2)
endif()
if(PHASETYPE_SANITIZE STREQUAL thread)
  # The kernels start no threads, so one set shows every race. Unoptimised, each of their loads
  # would be a call of the sanitizer's memcpy.
  target_compile_options(kernels_baseline PRIVATE -O1)
elseif(targets_x86_64)
  add_kernels(avx2 avx2 4 -mavx2 -mfma)
  add_kernels(avx512 avx512 8 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl)
  target_compile_definitions(phasetype_engine PRIVATE PHASETYPE_X86_KERNELS=1)
endif()

if(PHASETYPE_TESTS)
  enable_testing()
  file(GLOB test_sources CONFIGURE_DEPENDS cpp/tests/*.cpp)
  if(PHASETYPE_SANITIZE STREQUAL thread)
    # A file that never speaks of threads has no race to find, and would take many times as long.
    foreach(source IN LISTS test_sources)
      file(STRINGS ${source} threaded REGEX "[Tt]hread|Team|int main")
      if(NOT threaded)
        list(REMOVE_ITEM test_sources ${source})
      endif()
    endforeach()
  endif()
  add_executable(engine_tests ${test_sources})
  target_link_libraries(engine_tests PRIVATE phasetype::engine)
  set_target_properties(engine_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  add_test(NAME engine COMMAND engine_tests)
  add_executable(kernel_rates EXCLUDE_FROM_ALL benches/kernels.cpp)
  target_compile_options(kernel_rates PRIVATE -march=native -ffp-contract=fast)
  target_link_libraries(kernel_rates PRIVATE phasetype::engine)
endif()

if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core OPT_SIZE ${binding_sources})
  target_link_libraries(_core PRIVATE phasetype_engine)
  # Each unit compiles most of pybind11 again, which costs far more than its own bindings.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

  set(capi ${PROJECT_SOURCE_DIR}/src/phasetype/capi)
  add_custom_command(OUTPUT capi.cpp DEPENDS ${capi}.pyx ${capi}.pxd VERBATIM
    COMMAND Python::Interpreter -m cython --cplus ${capi}.pyx -o capi.cpp)
  python_add_library(capi MODULE WITH_SOABI ${CMAKE_CURRENT_BINARY_DIR}/capi.cpp)
  target_include_directories(capi PRIVATE cpp)
  target_compile_options(capi PRIVATE -w)  # generated code

  if(PHASETYPE_OWN_STDLIB)
    # Other modules in the process use the system's libstdc++. Ours shares no symbol with it, and
    # under a name of its own, pybind11 shares no state with them.
    set(exports ${CMAKE_CURRENT_BINARY_DIR}/exports.map)
    file(CONFIGURE OUTPUT ${exports} CONTENT "{ global: PyInit_*; local: *; };\n")
    foreach(module _core capi)
      target_link_options(${module} PRIVATE -static-libstdc++ LINKER:--version-script=${exports})
    endforeach()
    target_compile_definitions(_core PRIVATE PYBIND11_STDLIB="_phasetype")
  endif()
  install(TARGETS _core capi DESTINATION phasetype)
endif()
