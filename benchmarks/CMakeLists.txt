if(NOT TARGET adafac_hypre)
  message(FATAL_ERROR "The benchmark needs hypre (Debian: libhypre-dev). Or pass -DADAFAC_BUILD_BENCHMARKS=OFF.")
endif()

add_executable(hypre_peer hypre_peer.cc)
adafac_internal_program(hypre_peer)
target_link_libraries(hypre_peer PRIVATE adafac_hypre)

add_executable(triad triad.cc)
adafac_internal_program(triad)
target_compile_options(triad PRIVATE ${ADAFAC_KERNEL_OPTIONS})

find_package(MPI REQUIRED COMPONENTS CXX)
add_library(latency MODULE latency.cc)
target_compile_definitions(latency PRIVATE OMPI_SKIP_MPICXX)
target_link_libraries(latency PRIVATE MPI::MPI_CXX)
adafac_set_options(latency)

foreach(program assembled_program matrix_free_program heat_program mesh_peer)
  add_executable(${program} ${program}.cc)
  adafac_internal_program(${program})
endforeach()

add_custom_target(benchmark_programs DEPENDS adafac hypre_peer triad assembled_program matrix_free_program heat_program
  latency mesh_peer)
