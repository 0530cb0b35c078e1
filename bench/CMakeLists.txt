cmake_minimum_required(VERSION 3.21)
project(latency LANGUAGES CXX)

find_package(unshear REQUIRED)
add_executable(latency latency.cpp)
target_link_libraries(latency PRIVATE unshear::unshear)
