include(CMakePackageConfigHelpers)

set(config_directory ${CMAKE_INSTALL_LIBDIR}/cmake/adafac)
file(RELATIVE_PATH bin_to_lib /${CMAKE_INSTALL_BINDIR} /${CMAKE_INSTALL_LIBDIR})
set_target_properties(adafac PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
set_target_properties(adafac adafac_library PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS adafac_library EXPORT adafacTargets)
install(TARGETS adafac)
install(DIRECTORY include/adafac TYPE INCLUDE)
install(DIRECTORY prm scripts DESTINATION ${CMAKE_INSTALL_DATADIR}/adafac USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)
install(EXPORT adafacTargets NAMESPACE adafac:: DESTINATION ${config_directory})

configure_package_config_file(cmake/adafacConfig.cmake.in adafacConfig.cmake INSTALL_DESTINATION ${config_directory})
write_basic_package_version_file(adafacConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/adafacConfig.cmake ${PROJECT_BINARY_DIR}/adafacConfigVersion.cmake
  DESTINATION ${config_directory})

if(NOT top_level)
  return()
endif()

set(CPACK_GENERATOR TGZ)
set(CPACK_PACKAGE_CONTACT "The adafac maintainers")
set(CPACK_DEBIAN_PACKAGE_DEPENDS libdeal.ii-dev)
include(CPack)

find_package(Doxygen QUIET)
if(DOXYGEN_FOUND)
  set(DOXYGEN_EXTRACT_ALL YES)
  set(DOXYGEN_JAVADOC_AUTOBRIEF YES)
  set(DOXYGEN_QUIET YES)
  set(DOXYGEN_WARN_AS_ERROR YES)
  set(DOXYGEN_STRIP_FROM_PATH ${PROJECT_SOURCE_DIR}/include)
  set(DOXYGEN_STRIP_FROM_INC_PATH ${PROJECT_SOURCE_DIR}/include)
  doxygen_add_docs(doxygen include COMMENT "Writing the reference of the public headers to html/")
endif()
