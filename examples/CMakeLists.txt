cmake_minimum_required(VERSION 3.21)
project(camera_loop LANGUAGES CXX)

find_package(unshear 0.1 REQUIRED)
add_executable(camera_loop camera_loop.cpp)
target_link_libraries(camera_loop PRIVATE unshear::unshear)
