cmake_minimum_required(VERSION 3.16)
project(client C)

if(CHECKOUT)
  add_subdirectory("${CHECKOUT}" lift68k)
else()
  find_package(lift68k 0.1 REQUIRED)
endif()

add_executable(client client.c bus.c)
target_compile_definitions(client PRIVATE HEADER="Musashi/m68kcpu.h")
target_link_libraries(client PRIVATE lift68k::musashi)

add_executable(example ../../../../examples/c/client.c)
target_link_libraries(example PRIVATE lift68k::lift68k)
