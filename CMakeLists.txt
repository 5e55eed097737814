cmake_minimum_required(VERSION 3.20)
project(bnhull LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

option(BNHULL_WERROR "Treat compiler warnings as errors" OFF)
set(BNHULL_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(BNHULL_SANITIZE)
  add_compile_options(-fsanitize=${BNHULL_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -g -O1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${BNHULL_SANITIZE})
endif()

# GCC would fuse two passes over a run of rows into one that it cannot vectorise: three times as slow.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fno-loop-unroll-and-jam>)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

function(enable_warnings target)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 $<$<BOOL:${BNHULL_WERROR}>:/WX>)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow $<$<BOOL:${BNHULL_WERROR}>:-Werror>)
  endif()
  # Clang 19 blames the caller of std::stable_sort for what libstdc++ 12 uses inside it.
  if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    target_compile_options(${target} PRIVATE -Wno-deprecated-declarations)
  endif()
endfunction()

# Each folder of core/ with a binding becomes the extension module bnhull._core.<folder>.
file(GLOB bindings CONFIGURE_DEPENDS core/*/binding.cpp)
foreach(binding IN LISTS bindings)
  cmake_path(GET binding PARENT_PATH folder)
  cmake_path(GET folder FILENAME name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/simd/kernel.cpp$")
  nanobind_add_module(${name} NOMINSIZE NB_SUPPRESS_WARNINGS NB_DOMAIN bnhull ${sources})
  target_include_directories(${name} PRIVATE core)
  target_link_libraries(${name} PRIVATE Threads::Threads)
  # Each file would otherwise spend most of its time on the same standard headers.
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 10)
  enable_warnings(${name})
  install(TARGETS ${name} LIBRARY DESTINATION bnhull/_core)
endforeach()
target_sources(discrete PRIVATE core/common/team.cpp)

# The vector kernel is built once for each instruction set, and the engine picks one at run time.
function(add_kernel name)
  string(TOUPPER ${name} macro)
  add_library(kernel_${name} OBJECT core/discrete/run/kernels/simd/kernel.cpp)
  target_compile_definitions(kernel_${name} PRIVATE BNHULL_KERNEL=contract_${name} BNHULL_${macro})
  target_compile_options(kernel_${name} PRIVATE ${ARGN})
  enable_warnings(kernel_${name})
  target_link_libraries(discrete PRIVATE kernel_${name})
endfunction()

add_kernel(portable)
# The compiler's own macros tell the target, also when it is not this machine.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" TARGETS_X86)
check_cxx_symbol_exists(__aarch64__ "" TARGETS_ARM)
if(TARGETS_X86 AND NOT MSVC)
  add_kernel(avx2 -mavx2 -mfma)
  add_kernel(avx512 -mavx512f -mfma)
  target_compile_definitions(discrete PRIVATE BNHULL_X86_KERNELS)
  target_compile_options(discrete PRIVATE -mpopcnt)
elseif(TARGETS_ARM)
  add_kernel(neon)
  target_compile_definitions(discrete PRIVATE BNHULL_ARM_KERNEL)
endif()
