# The built tree holds an importable package whose Python files are links to the source.
set(staged ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/robustdoa)
set(installed ${python_dir}/gnuradio/robustdoa)
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/robustdoa robustdoa/*)
list(REMOVE_ITEM entries bindings __pycache__)
file(MAKE_DIRECTORY ${staged}/bindings)
foreach(entry ${entries} bindings/__init__.py)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/robustdoa/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()
install(DIRECTORY robustdoa/ DESTINATION ${installed} FILES_MATCHING PATTERN *.py
        PATTERN *.html PATTERN *.css PATTERN *.js PATTERN __pycache__ EXCLUDE)

configure_file(build_info.py.in ${staged}/build_info.py @ONLY)
install(FILES ${staged}/build_info.py DESTINATION ${installed})

# The package looks for its block definitions where an install would put them.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/gnuradio/grc)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${PROJECT_BINARY_DIR}/share/gnuradio/grc/blocks SYMBOLIC)

# Each file in bindings/ is the extension module of the same name.
file(GLOB binding_sources CONFIGURE_DEPENDS robustdoa/bindings/*.cc)
foreach(source ${binding_sources})
    get_filename_component(name ${source} NAME_WE)
    pybind11_add_module(bind-${name} NO_EXTRAS ${source})
    target_link_libraries(bind-${name} PRIVATE gnuradio-robustdoa)
    target_compile_options(bind-${name} PRIVATE -O1) # glue: build time matters more than speed
    set_target_properties(
        bind-${name} PROPERTIES OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY ${staged}/bindings
                                INSTALL_RPATH ${bindings_rpath})
    install(TARGETS bind-${name} DESTINATION ${installed}/bindings)
endforeach()

configure_file(${PROJECT_SOURCE_DIR}/apps/robustdoa.in ${PROJECT_BINARY_DIR}/bin/robustdoa @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/robustdoa DESTINATION ${program_dir})
