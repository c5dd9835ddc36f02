cmake_minimum_required(VERSION 3.18...3.31)
project(tautband LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -m cmeel cmake
  OUTPUT_VARIABLE EIGEN_PREFIX OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(Eigen3 CONFIG REQUIRED HINTS "${EIGEN_PREFIX}")

file(GLOB_RECURSE CORE CONFIGURE_DEPENDS planning/native/*.cpp)
file(GLOB ARMS CONFIGURE_DEPENDS planning/native/robots/arms/*.cpp)
file(GLOB BINDINGS CONFIGURE_DEPENDS planning/native/bindings/*.cpp)
list(REMOVE_ITEM CORE ${ARMS} ${BINDINGS})
nanobind_add_module(_native NOMINSIZE ${CORE} ${ARMS} ${BINDINGS})
# Parsing Eigen once for each group builds several times faster, and lets the compiler inline
# across files. The price: file-local names must differ between files.
set_target_properties(_native PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(${CORE} PROPERTIES UNITY_GROUP core)
set_source_files_properties(${ARMS} PROPERTIES UNITY_GROUP arms)
set_source_files_properties(${BINDINGS} PROPERTIES UNITY_GROUP bindings)
target_include_directories(_native PRIVATE planning/native)
target_link_libraries(_native PRIVATE Eigen3::Eigen)
# Fused multiply-adds would make a seed's result depend on the CPU.
target_compile_options(_native PRIVATE -Wall -Wextra -ffp-contract=off -fno-math-errno -fno-trapping-math
                       -fopenmp-simd)

option(TAUTBAND_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
if(TAUTBAND_SANITIZE)
  # For an empty array, nanobind calls memcpy with a null pointer and a length of zero.
  set(SANITIZERS -fsanitize=address,undefined -fno-sanitize=nonnull-attribute -fno-sanitize-recover=all)
  target_compile_options(_native PRIVATE ${SANITIZERS} -O1)
  target_link_options(_native PRIVATE ${SANITIZERS})
endif()

install(TARGETS _native LIBRARY DESTINATION tautband/planning)
