# A program that links the engine without Python:
#   cmake -S examples/cpp -B build/example && cmake --build build/example && build/example/fork_join
cmake_minimum_required(VERSION 3.21)
project(fork_join LANGUAGES CXX)

add_subdirectory(../.. phasetype)
add_executable(fork_join fork_join.cpp)
target_link_libraries(fork_join PRIVATE phasetype::engine)
