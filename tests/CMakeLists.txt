find_package(GTest QUIET)
file(GLOB core_tests CONFIGURE_DEPENDS core/*.cc)
if(GTest_FOUND AND core_tests)
    add_executable(core-tests ${core_tests})
    target_link_libraries(core-tests PRIVATE robustdoa-core GTest::gtest_main)
    add_test(NAME core COMMAND core-tests)
else()
    message(STATUS "GoogleTest was not found, so the C++ tests are left out")
endif()

add_test(NAME python COMMAND ${PYTHON_EXECUTABLE} -m pytest WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(
    python PROPERTIES ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/python;GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc")
