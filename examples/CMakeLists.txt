cmake_minimum_required(VERSION 3.21)
project(loops LANGUAGES C CXX)

find_package(unshear 0.1 REQUIRED)
add_executable(camera_loop camera_loop.cpp)
target_link_libraries(camera_loop PRIVATE unshear::unshear)
add_executable(sensor_loop sensor_loop.c)
target_link_libraries(sensor_loop PRIVATE unshear::unshear $<$<NOT:$<BOOL:${MSVC}>>:m>)
