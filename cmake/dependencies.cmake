find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "adafac needs deal.II 9.4 or later. On Debian, install libdeal.ii-dev; "
    "for your own build, pass -DDEAL_II_DIR=/path/to/deal.II.")
endif()

set(missing_features "")
foreach(feature MPI P4EST TRILINOS MUPARSER)
  if(NOT DEAL_II_WITH_${feature})
    list(APPEND missing_features -DDEAL_II_WITH_${feature}=ON)
  endif()
endforeach()
if(missing_features)
  list(JOIN missing_features " " missing_features)
  message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks a feature that adafac needs. "
    "Configure it with ${missing_features}, or choose another with -DDEAL_II_DIR.")
endif()

find_package(ZLIB REQUIRED)

find_path(HYPRE_INCLUDE_DIR HYPRE_parcsr_ls.h PATH_SUFFIXES hypre)
find_library(HYPRE_LIBRARY HYPRE)
if(ADAFAC_WITH_HYPRE AND HYPRE_INCLUDE_DIR AND HYPRE_LIBRARY)
  add_library(adafac_hypre INTERFACE IMPORTED)
  target_include_directories(adafac_hypre SYSTEM INTERFACE ${HYPRE_INCLUDE_DIR})
  target_compile_definitions(adafac_hypre INTERFACE ADAFAC_WITH_HYPRE)
  target_link_libraries(adafac_hypre INTERFACE ${HYPRE_LIBRARY})
else()
  message(STATUS "Without hypre (Debian: libhypre-dev), adafac's last resort is Trilinos's AMG, which is slow on stretched cells.")
endif()

if((CMAKE_BUILD_TYPE STREQUAL "Debug" AND DEAL_II_BUILD_TYPE MATCHES "Debug") OR NOT DEAL_II_BUILD_TYPE MATCHES "Release")
  set(deal_ii_flavour DEBUG)
else()
  set(deal_ii_flavour RELEASE)
endif()
include(${DEAL_II_TARGET_CONFIG})

# deal.II's own macro would pass its warning and optimisation flags on to everything that links adafac. Only the flags
# that select an instruction set or OpenMP have to agree with the library.
function(adafac_use_deal_ii target)
  separate_arguments(flags UNIX_COMMAND "${DEAL_II_CXX_FLAGS} ${DEAL_II_CXX_FLAGS_${deal_ii_flavour}}")
  list(FILTER flags INCLUDE REGEX "^-m|^-fopenmp|^-pthread")
  target_compile_options(${target} PUBLIC ${flags})
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_compile_definitions(${target} PUBLIC ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${deal_ii_flavour}})
  target_include_directories(${target} SYSTEM PUBLIC ${DEAL_II_INCLUDE_DIRS})
  target_link_libraries(${target} PUBLIC ${DEAL_II_TARGET_${deal_ii_flavour}})
endfunction()
