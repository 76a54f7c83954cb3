# The core and its Catch2 tests, built without R. tools/test.sh runs these commands:
#   cmake -S tests/cpp -B .build/tests && cmake --build .build/tests && .build/tests/core_tests
cmake_minimum_required(VERSION 3.18)
project(convexis_core LANGUAGES CXX)

set(CONVEXIS_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
option(CONVEXIS_UNITS "Compile the core as the package does: in units, at -O2" OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
get_filename_component(root ../.. ABSOLUTE)

# R, if there is one, only says where its packages keep their copies of the headers.
function(find_headers variable header r_package)
  execute_process(COMMAND Rscript -e "cat(system.file('include', package = '${r_package}'))"
                  OUTPUT_VARIABLE hint ERROR_QUIET)
  find_path(${variable} ${header} HINTS ${hint} PATH_SUFFIXES eigen3 REQUIRED)
endfunction()
find_headers(EIGEN_HEADERS Eigen/Core RcppEigen)
find_headers(BOOST_HEADERS boost/version.hpp BH)
find_path(CATCH2_HEADERS catch2/catch.hpp)
if(NOT CATCH2_HEADERS)
  message(FATAL_ERROR "Install Catch2 2.x, or set CATCH2_HEADERS to the folder above catch2/.")
endif()
find_package(Threads REQUIRED)

include_directories(${root}/src ${root}/inst/include)
include_directories(SYSTEM ${EIGEN_HEADERS} ${BOOST_HEADERS} ${CATCH2_HEADERS})
add_compile_definitions(EIGEN_DONT_PARALLELIZE)
add_compile_options(-Wall -Wextra -pedantic)
if(CONVEXIS_SANITIZE)
  add_compile_options(-fsanitize=${CONVEXIS_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${CONVEXIS_SANITIZE})
endif()

# The flags with which the package would compile an object of that name.
function(find_flags variable object)
  execute_process(COMMAND sh ${root}/tools/build_flags.sh ${object} ${CMAKE_CXX_COMPILER}
                  WORKING_DIRECTORY ${CMAKE_BINARY_DIR} OUTPUT_VARIABLE flags)
  separate_arguments(flags UNIX_COMMAND "${flags}")
  set(${variable} ${flags} PARENT_SCOPE)
endfunction()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${root}/tools/build_flags.sh)
find_flags(file_flags file.o)
add_compile_options(${file_flags})

# Unlike the package, this build keeps Eigen's checks of sizes and indices.
if(CONVEXIS_UNITS)
  file(GLOB core_sources CONFIGURE_DEPENDS ${root}/src/unit_*.cpp ${root}/src/pin_library.cpp
       ${root}/src/core/kernels/*.cpp)
  list(FILTER core_sources EXCLUDE REGEX "/(unit_bindings|kernels)[.]cpp$")
  add_library(core OBJECT ${core_sources})
  target_compile_options(core PRIVATE -O2)
  find_flags(unit_flags unit_core.o)
  list(FILTER core_sources INCLUDE REGEX "/unit_[^/]*$")
  set_source_files_properties(${core_sources} PROPERTIES COMPILE_OPTIONS "${unit_flags}")
else()
  file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS ${root}/src/core/*.cpp)
  add_library(core OBJECT ${core_sources})
  target_compile_options(core PRIVATE -O1)
  target_precompile_headers(core PRIVATE <Eigen/Core> <memory> <vector>)
endif()

add_library(catch_main OBJECT main.cpp)

file(GLOB test_sources CONFIGURE_DEPENDS test_*.cpp)
add_executable(core_tests ${test_sources})
target_precompile_headers(core_tests PRIVATE <catch2/catch.hpp> <Eigen/Core>)
target_link_libraries(core_tests PRIVATE core catch_main Threads::Threads ${CMAKE_DL_LIBS})

# The kernels and their tests alone, as kernel_tests_O0 and kernel_tests_O2.
file(GLOB kernel_sources CONFIGURE_DEPENDS ${root}/src/core/kernels/*.cpp)
file(GLOB kernel_test_sources CONFIGURE_DEPENDS test_kernels_*.cpp)
add_library(kernel_cases OBJECT EXCLUDE_FROM_ALL ${kernel_test_sources})
add_custom_target(kernel_tests)
foreach(level O0 O2)
  add_executable(kernel_tests_${level} EXCLUDE_FROM_ALL ${kernel_sources})
  target_compile_options(kernel_tests_${level} PRIVATE -${level})
  target_link_libraries(kernel_tests_${level} PRIVATE kernel_cases catch_main)
  add_dependencies(kernel_tests kernel_tests_${level})
endforeach()
