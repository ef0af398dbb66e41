add_custom_target(python_package ALL)

find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module)
if(Python_FOUND)
  find_package(pybind11 2.10 QUIET CONFIG)
endif()
if(NOT pybind11_FOUND)
  message(STATUS "Without pybind11 and Python's headers (Debian: pybind11-dev, python3-dev), there is no Python package.")
  return()
endif()

Python_add_library(python_core MODULE WITH_SOABI core.cc)
add_dependencies(python_package python_core)
target_link_libraries(python_core PRIVATE adafac::adafac pybind11::headers)
target_compile_definitions(python_core PRIVATE ADAFAC_VERSION="${PROJECT_VERSION}")
adafac_set_options(python_core)
set_target_properties(python_core PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY adafac INSTALL_RPATH $ORIGIN INSTALL_RPATH_USE_LINK_PATH ON)

file(GLOB modules RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS adafac/*.py adafac/*.pyi adafac/py.typed)
foreach(module ${modules})
  configure_file(${module} ${module} COPYONLY)
endforeach()

# What setup.py puts into a wheel, which holds no links.
install(TARGETS python_core LIBRARY DESTINATION adafac COMPONENT wheel EXCLUDE_FROM_ALL)
install(PROGRAMS $<TARGET_FILE:adafac_library> RENAME libadafac.so.${PROJECT_VERSION_MAJOR}
  DESTINATION adafac COMPONENT wheel EXCLUDE_FROM_ALL)
