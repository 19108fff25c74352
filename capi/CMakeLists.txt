# For add_subdirectory and FetchContent: builds lift68k::lift68k, the C API, and lift68k::musashi,
# the Musashi drop-in, as static libraries. To install lift68k, use the Makefile.

cmake_minimum_required(VERSION 3.16)
project(lift68k LANGUAGES C)

find_program(LIFT68K_CARGO cargo)
if(NOT LIFT68K_CARGO)
  message(FATAL_ERROR "lift68k needs Rust's cargo: put it on the PATH, or set LIFT68K_CARGO")
endif()
# An unoptimised emulator is of little use, so this does not follow CMAKE_BUILD_TYPE.
set(LIFT68K_PROFILE release CACHE STRING "Cargo's profile: release or dev")
set(LIFT68K_CARGO_FLAGS "" CACHE STRING "More flags for cargo build, such as --no-default-features")
set(LIFT68K_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/target" CACHE PATH "Where Cargo builds")

string(REGEX REPLACE "^dev$" debug folder "${LIFT68K_PROFILE}")
set(archive "${LIFT68K_TARGET_DIR}/${folder}/${CMAKE_STATIC_LIBRARY_PREFIX}lift68k_capi${CMAKE_STATIC_LIBRARY_SUFFIX}")
separate_arguments(flags NATIVE_COMMAND "${LIFT68K_CARGO_FLAGS}")

# Cargo knows what is out of date.
add_custom_target(lift68k_cargo
  COMMAND "${LIFT68K_CARGO}" build --lib --profile ${LIFT68K_PROFILE} --target-dir "${LIFT68K_TARGET_DIR}" ${flags}
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  BYPRODUCTS "${archive}"
  USES_TERMINAL VERBATIM)

find_package(Threads REQUIRED)
add_library(lift68k::lift68k STATIC IMPORTED GLOBAL)
set_target_properties(lift68k::lift68k PROPERTIES
  IMPORTED_LOCATION "${archive}"
  INTERFACE_INCLUDE_DIRECTORIES "${CMAKE_CURRENT_SOURCE_DIR}/include"
  INTERFACE_LINK_LIBRARIES "${CMAKE_THREAD_LIBS_INIT};${CMAKE_DL_LIBS};m")
add_dependencies(lift68k::lift68k lift68k_cargo)

# The headers are laid out as the Makefile installs them.
set(headers "${CMAKE_CURRENT_BINARY_DIR}/include")
foreach(HEADER m68k.h m68kcpu.h m68kops.h)
  configure_file(musashi/${HEADER} "${headers}/${HEADER}" COPYONLY)
  foreach(FOLDER musashi Musashi m68k)
    configure_file(musashi/forward.h.in "${headers}/${FOLDER}/${HEADER}" @ONLY)
  endforeach()
endforeach()
configure_file(musashi/m68k_conf_glue.h "${headers}" COPYONLY)

file(GLOB sources CONFIGURE_DEPENDS musashi/*.c)
add_library(lift68k_musashi STATIC ${sources})
set_target_properties(lift68k_musashi PROPERTIES C_STANDARD 11 POSITION_INDEPENDENT_CODE ON)
target_compile_options(lift68k_musashi PRIVATE $<$<C_COMPILER_ID:GNU,Clang>:-O2>)
target_include_directories(lift68k_musashi INTERFACE "${headers}" "${headers}/musashi")
target_link_libraries(lift68k_musashi PUBLIC lift68k::lift68k)
add_library(lift68k::musashi ALIAS lift68k_musashi)
