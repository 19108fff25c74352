# The C libraries, for add_subdirectory and FetchContent. Everything else is built with Cargo.

cmake_minimum_required(VERSION 3.16)
project(lift68k LANGUAGES C)
add_subdirectory(capi)
