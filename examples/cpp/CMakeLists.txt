cmake_minimum_required(VERSION 3.18)
project(bearing LANGUAGES CXX C)

find_package(gnuradio-robustdoa REQUIRED)
add_executable(bearing bearing.cc)
target_link_libraries(bearing PRIVATE gnuradio::gnuradio-robustdoa)
