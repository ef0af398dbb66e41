cmake_minimum_required(VERSION 3.18)
project(adafac VERSION 1.0.0 LANGUAGES CXX
  DESCRIPTION "Additively damped multigrid for -div(eps grad u) = f on adaptive meshes")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(ADAFAC_BUILD_TESTS "Build the tests and the tutorial programs" ${top_level})
option(ADAFAC_BUILD_PYTHON "Build the Python package, if pybind11 is found" ${top_level})
option(ADAFAC_BUILD_BENCHMARKS "Build the benchmark, which needs hypre" OFF)
option(ADAFAC_WITH_HYPRE "Use hypre, if it is found, as the last resort of a stalled solve" ON)
option(ADAFAC_WARNINGS_AS_ERRORS "Stop at a compiler warning" OFF)
option(ADAFAC_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(ADAFAC_UNITY_BUILD "Compile the sources in a few large units, which reads deal.II's headers less often" ON)
set(ADAFAC_ARCHITECTURE native CACHE STRING "The -march of the SIMD kernels; empty for the compiler's default")

if(top_level)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's assertions" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/compile_options.cmake)

# Methods and coefficients register themselves, so a new file needs no entry here. A static library would drop them.
file(GLOB_RECURSE sources RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS source/*.cc)
list(FILTER sources EXCLUDE REGEX "source/program/")
add_library(adafac_library SHARED ${sources})
add_library(adafac::adafac ALIAS adafac_library)
set_target_properties(adafac_library PROPERTIES
  OUTPUT_NAME adafac EXPORT_NAME adafac VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(adafac_library
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE source)
target_link_libraries(adafac_library PRIVATE ZLIB::ZLIB $<TARGET_NAME_IF_EXISTS:adafac_hypre>
  $<TARGET_NAME_IF_EXISTS:adafac_tiff> $<TARGET_NAME_IF_EXISTS:adafac_isal>)
adafac_use_deal_ii(adafac_library)
adafac_set_options(adafac_library)

file(GLOB kernel_sources CONFIGURE_DEPENDS source/kernels/*.cc)
set_source_files_properties(${kernel_sources} PROPERTIES COMPILE_OPTIONS "${ADAFAC_KERNEL_OPTIONS}")

adafac_unite(adafac_library core "source/(base|parameters|formats/fields|tree|multigrid)/" ${sources})
adafac_unite(adafac_library mesh "source/(problem|mesh|formats/meshes)/" ${sources})
adafac_unite(adafac_library discretization "source/(discretization|plan|results|adaptivity|output)/" ${sources})
adafac_unite(adafac_library upscaling "source/(solver|driver|upscaling)/" ${sources})
adafac_unite(adafac_library deal_ii
  "source/((deal_ii|baselines|simulation)/|base/parallel|solver/sparse|multigrid/(coarse_solver|boomer|assembled|level_inverse|sparse))" ${sources})

adafac_unite(adafac_library preconditioner "source/preconditioner/" ${sources})

add_executable(adafac source/program/main.cc)
target_compile_definitions(adafac PRIVATE ADAFAC_VERSION="${PROJECT_VERSION}")
adafac_internal_program(adafac)

include(cmake/install.cmake)
if(ADAFAC_BUILD_PYTHON)
  add_subdirectory(python)
endif()
if(ADAFAC_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(ADAFAC_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
