# What is installed besides the Python package.

install(DIRECTORY grc/ DESTINATION ${data_dir}/grc/blocks FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples/ DESTINATION ${data_dir}/examples/robustdoa
        PATTERN *.py EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE)
install(TARGETS gnuradio-robustdoa EXPORT targets LIBRARY DESTINATION ${library_dir})
if(SKBUILD)
    # A wheel cannot hold the links that a versioned library comes with, and serves Python alone.
    set_property(TARGET gnuradio-robustdoa PROPERTY VERSION)
    set_property(TARGET gnuradio-robustdoa PROPERTY SOVERSION)
    return()
endif()

install(DIRECTORY include/ TYPE INCLUDE)
install(FILES README.md CONTRIBUTING.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN tools EXCLUDE)

include(CMakePackageConfigHelpers)
set(package_dir ${library_dir}/cmake/gnuradio-robustdoa)
write_basic_package_version_file(
    gnuradio-robustdoaConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-robustdoaTargets.cmake
        DESTINATION ${package_dir})
install(FILES cmake/gnuradio-robustdoaConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-robustdoaConfigVersion.cmake
        DESTINATION ${package_dir})

add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
            -P ${CMAKE_CURRENT_LIST_DIR}/Uninstall.cmake
    VERBATIM)
