find_path(HYPRE_INCLUDE_DIR HYPRE_struct_ls.h PATH_SUFFIXES hypre)
find_library(HYPRE_LIBRARY HYPRE)
if(NOT HYPRE_INCLUDE_DIR OR NOT HYPRE_LIBRARY)
  message(FATAL_ERROR "The benchmark needs hypre (Debian: libhypre-dev). Or pass -DADAFAC_BUILD_BENCHMARKS=OFF.")
endif()

add_executable(hypre_peer hypre_peer.cc)
adafac_internal_program(hypre_peer)
target_include_directories(hypre_peer SYSTEM PRIVATE ${HYPRE_INCLUDE_DIR})
target_link_libraries(hypre_peer PRIVATE ${HYPRE_LIBRARY})

add_executable(triad triad.cc)
adafac_internal_program(triad)
target_compile_options(triad PRIVATE ${ADAFAC_KERNEL_OPTIONS})

add_custom_target(benchmark_programs DEPENDS adafac hypre_peer triad)
