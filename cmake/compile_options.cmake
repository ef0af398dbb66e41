include(CheckLinkerFlag)

# With the sanitizers, -O3 takes minutes on the unrolled kernels.
set(ADAFAC_KERNEL_OPTIONS $<IF:$<BOOL:${ADAFAC_SANITIZE}>,-O1,-O3>)
if(ADAFAC_ARCHITECTURE)
  list(APPEND ADAFAC_KERNEL_OPTIONS -march=${ADAFAC_ARCHITECTURE})
endif()

# The default linker takes many seconds per program to read deal.II.
check_linker_flag(CXX -fuse-ld=gold ADAFAC_HAVE_GOLD)

function(adafac_set_options target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wno-psabi
    $<$<CONFIG:Release>:-O2> $<$<BOOL:${ADAFAC_WARNINGS_AS_ERRORS}>:-Werror>)
  # Lets the compiler inline within the shared library, which small patches depend on.
  target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  if(ADAFAC_HAVE_GOLD)
    target_link_options(${target} PRIVATE -fuse-ld=gold)
  endif()
  if(ADAFAC_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(${target} PRIVATE -fsanitize=address,undefined)
  endif()
endfunction()

# A program of this project that may use the internal headers.
function(adafac_internal_program target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/source)
  target_link_libraries(${target} PRIVATE adafac::adafac)
  adafac_set_options(${target})
endfunction()

# Compiles the files that match a pattern as one unit. A later call takes files from an earlier one.
function(adafac_unite target unit pattern)
  list(FILTER ARGN INCLUDE REGEX "${pattern}")
  set_source_files_properties(${ARGN} PROPERTIES UNITY_GROUP ${unit})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${ADAFAC_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
endfunction()
