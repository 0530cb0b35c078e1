# The shared library for C and C++: find_package(unshear), and link to unshear::unshear.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/unshear)

set_target_properties(unshear PROPERTIES
                      VERSION ${PROJECT_VERSION} SOVERSION 0 INSTALL_RPATH "${CMAKE_INSTALL_RPATH}"
                      INSTALL_RPATH_USE_LINK_PATH "${CMAKE_INSTALL_RPATH_USE_LINK_PATH}")
install(TARGETS unshear EXPORT unshear INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(PROGRAMS ${UNSHEAR_BUNDLED_LIBRARIES}
        DESTINATION $<IF:$<PLATFORM_ID:Windows>,${CMAKE_INSTALL_BINDIR},${CMAKE_INSTALL_LIBDIR}>)
install(DIRECTORY cpp/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT unshear NAMESPACE unshear:: FILE unshearConfig.cmake DESTINATION ${config_dir})
write_basic_package_version_file(unshearConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/unshearConfigVersion.cmake DESTINATION ${config_dir})
install(FILES LICENSE NOTICE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY licences DESTINATION ${CMAKE_INSTALL_DOCDIR})
