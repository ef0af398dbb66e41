# A missing test tool must not stop a user's build, nor let ctest pass.
macro(adafac_skip_tests needed)
  message(STATUS "Some tests are left out: they need ${needed}.")
  add_test(NAME missing_test_tools COMMAND sh -c "echo 'The tests need ${needed}.'; exit 1")
  return()
endmacro()

find_package(GTest QUIET)
if(NOT TARGET GTest::gmock)
  adafac_skip_tests("GoogleTest and GoogleMock (Debian: libgmock-dev)")
endif()

# Open MPI refuses root and more ranks than cores unless told otherwise. Its version 5 reads PRTE_ where 4 reads OMPI_.
set(environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none
  ASAN_OPTIONS=detect_leaks=0 PYTHONDONTWRITEBYTECODE=1)

function(adafac_add_test name label)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 1200 ENVIRONMENT "${environment}")
endfunction()

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cc)
add_executable(unit_tests ${unit_sources})
adafac_internal_program(unit_tests)
adafac_unite(unit_tests tests . ${unit_sources})
# deal.II's macro Assert would break GoogleMock's function of that name.
set_source_files_properties(unit/input_test.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_options(unit_tests PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(unit_tests PRIVATE GTest::gtest GTest::gmock)

# No filter, so that no suite can be left out. The shards let ctest run them side by side.
foreach(ranks 1 2 3)
  foreach(shard 0 1)
    adafac_add_test(unit.shard-${shard}.${ranks} unit ${CMAKE_COMMAND} -E env GTEST_TOTAL_SHARDS=2 GTEST_SHARD_INDEX=${shard}
      ${DEAL_II_MPIEXEC} ${DEAL_II_MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:unit_tests> --gtest_brief=1)
  endforeach()
endforeach()

foreach(step step-1 step-2 step-3 step-4 step-5 step-6)
  add_executable(${step} ../examples/${step}/${step}.cc)
  target_link_libraries(${step} PRIVATE adafac::adafac)
  adafac_set_options(${step})
  adafac_add_test(example.${step} example ${DEAL_II_MPIEXEC} ${DEAL_II_MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:${step}>)
endforeach()
adafac_add_test(example.step-6.serial example $<TARGET_FILE:step-6>)

set(python ${Python_EXECUTABLE})
execute_process(COMMAND "${python}" -c "import h5py, matplotlib, meshio, mpi4py, opm, pytest, scipy, tifffile"
  RESULT_VARIABLE lacking ERROR_QUIET)
if(lacking OR NOT TARGET python_core)
  adafac_skip_tests("the Python package, and pytest, scipy, h5py, matplotlib, meshio, mpi4py, tifffile and OPM")
endif()

list(APPEND environment ADAFAC=$<TARGET_FILE:adafac> MPIEXEC=${DEAL_II_MPIEXEC} MPLBACKEND=agg
  PYTHONPATH=${PROJECT_SOURCE_DIR}/scripts:${PROJECT_BINARY_DIR}/python)
file(GLOB program_tests CONFIGURE_DEPENDS program/test_*.py)
foreach(file ${program_tests})
  string(REGEX REPLACE ".*/test_(.*)\\.py" "\\1" name ${file})
  adafac_add_test(program.${name} program ${python} -m pytest -q -p no:cacheprovider ${file})
endforeach()

# The number of its cases is up to the caller.
set_tests_properties(program.combinations PROPERTIES TIMEOUT 86400)

foreach(route installed fetched pip)
  adafac_add_test(consumer.${route} consumer
    bash ${CMAKE_CURRENT_SOURCE_DIR}/consumer/run ${route} ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR} ${DEAL_II_PATH} ${python})
endforeach()
set_tests_properties(consumer.fetched consumer.pip PROPERTIES COST 1000 TIMEOUT 1500)
