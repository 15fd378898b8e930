# find_package(gnuradio-robustdoa) defines the target gnuradio::gnuradio-robustdoa.
include(CMakeFindDependencyMacro)
if(NOT TARGET gnuradio::gnuradio-runtime)
    find_dependency(Gnuradio 3.10)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-robustdoaTargets.cmake)
