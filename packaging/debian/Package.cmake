# The Debian package that `./run package` makes.
if(SKBUILD)
    return()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-robustdoa developers")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks for GNU Radio Companion, a Python and C++ library and the robustdoa\n"
    "command, which find bearings in the coherent channels of an antenna array.")
string(JOIN "" CPACK_PACKAGE_DESCRIPTION ${CPACK_PACKAGE_DESCRIPTION})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/postinst ${CMAKE_CURRENT_LIST_DIR}/prerm
    ${CMAKE_CURRENT_LIST_DIR}/triggers)

# The bindings hold for one release of GNU Radio and one of Python.
math(EXPR next_gnuradio "${Gnuradio_VERSION_PATCH} + 1")
math(EXPR next_python "${PYTHON_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= 3.10.${Gnuradio_VERSION_PATCH})" "gnuradio (<< 3.10.${next_gnuradio})"
    "python3 (>= ${python_version}~)" "python3 (<< 3.${next_python})"
    python3-numpy python3-scipy python3-tqdm python3-matplotlib python3-pyqtgraph python3-joblib
    python3-geographiclib python3-contourpy python3-threadpoolctl
    python3-aiohttp libjs-leaflet)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")

# The station's unit is in the package alone, since it names /usr/bin. Nothing enables it.
install(FILES ${CMAKE_CURRENT_LIST_DIR}/robustdoa-station.service
        DESTINATION lib/systemd/system COMPONENT service EXCLUDE_FROM_ALL)
set(CPACK_INSTALL_CMAKE_PROJECTS
    ${PROJECT_BINARY_DIR} ${PROJECT_NAME} ALL / ${PROJECT_BINARY_DIR} ${PROJECT_NAME} service /)

include(CPack)
