find_package(GTest QUIET)
if(GTest_FOUND)
    file(GLOB core_tests CONFIGURE_DEPENDS core/*.cc)
    add_executable(core-tests ${core_tests})
    target_link_libraries(core-tests PRIVATE robustdoa-core GTest::gtest_main)
    add_test(NAME core COMMAND core-tests)
else()
    message(STATUS "GoogleTest was not found, so the C++ tests are left out")
endif()

if(ROBUSTDOA_CORE_ONLY)
    return()
endif()

# Built on demand: it tells little without the thread sanitizer.
if(GTest_FOUND)
    include(${Gnuradio_DIR}/gnuradio-blocksConfig.cmake)
    add_executable(thread-tests EXCLUDE_FROM_ALL sanitizers/setters_test.cc)
    target_link_libraries(
        thread-tests PRIVATE gnuradio-robustdoa gnuradio::gnuradio-blocks GTest::gtest_main)
endif()

function(add_built_tree_test name)
    add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E env
        "PATH=${PROJECT_BINARY_DIR}/bin:$ENV{PATH}"
        "PYTHONPATH=${PROJECT_BINARY_DIR}/python:$ENV{PYTHONPATH}"
        "GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc" ${ARGN})
endfunction()

# These need nothing that the module itself does not.
add_built_tree_test(doctor robustdoa doctor)
add_built_tree_test(demo robustdoa demo)
add_built_tree_test(grcc grcc -o . ${PROJECT_SOURCE_DIR}/examples/simulated_bearing.grc)

foreach(python ${PYTHON_EXECUTABLE} ${PROJECT_SOURCE_DIR}/build/venv/bin/python)
    execute_process(COMMAND ${python} -c "import hypothesis, pytest, sigmf"
                    RESULT_VARIABLE lacks_tools OUTPUT_QUIET ERROR_QUIET)
    if(NOT lacks_tools)
        add_built_tree_test(python ${python} -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR})
        return()
    endif()
endforeach()
message(STATUS "pytest, Hypothesis or sigmf is missing, so most Python tests are left out; "
               "`./run test` fetches them")
