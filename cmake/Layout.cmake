# Where things are installed. Every path is relative to the prefix, so `cmake --install --prefix`
# works, and the bindings reach the library by a relative run path, with no need of ldconfig.
#
#   python_dir    holds gnuradio/robustdoa
#   library_dir   holds libgnuradio-robustdoa
#   data_dir      holds grc/blocks and examples
#   program_dir   holds the robustdoa command
#   bindings_rpath

if(SKBUILD)
    set(python_dir .)
    set(library_dir gnuradio/robustdoa/lib)
    set(data_dir ${SKBUILD_DATA_DIR}/share/gnuradio)
    set(program_dir ${SKBUILD_SCRIPTS_DIR})
    set(bindings_rpath $ORIGIN/../lib)
    return()
endif()

if(NOT IS_ABSOLUTE "${GR_LIBRARY_DIR}")
    set(CMAKE_INSTALL_LIBDIR ${GR_LIBRARY_DIR} CACHE STRING "Libraries, under the prefix")
endif()
include(GNUInstallDirs)
set(library_dir ${CMAKE_INSTALL_LIBDIR})
set(data_dir ${CMAKE_INSTALL_DATADIR}/gnuradio)
set(program_dir ${CMAKE_INSTALL_BINDIR})

if(chosen_python_dir)
    set(python_dir ${chosen_python_dir})
    get_filename_component(packages ${python_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
else()
    # Debian's Python looks in a different directory under /usr, /usr/local and ~/.local, so the
    # choice waits until the prefix is final. All lie equally deep, so one run path serves.
    install(CODE "
        execute_process(
            COMMAND \"${PYTHON_EXECUTABLE}\" \"${CMAKE_CURRENT_LIST_DIR}/python_dir.py\"
                    \"\${CMAKE_INSTALL_PREFIX}\"
            OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE)")
    set(python_dir "\${python_dir}")
    set(packages ${CMAKE_INSTALL_PREFIX}/lib/python3/site-packages)
endif()
file(RELATIVE_PATH to_library ${packages}/gnuradio/robustdoa/bindings ${CMAKE_INSTALL_FULL_LIBDIR})
set(bindings_rpath $ORIGIN/${to_library})
