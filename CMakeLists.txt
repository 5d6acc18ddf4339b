cmake_minimum_required(VERSION 3.25)
project(struve VERSION 1.0.0 LANGUAGES CXX
  DESCRIPTION "Least-squares adjustment of very large geodetic networks")

option(STRUVE_TESTS "Build the tests" OFF)
option(STRUVE_BENCHMARKS "Build the benchmark; needs MUMPS" OFF)
option(STRUVE_FUZZERS "Build the fuzz targets; needs Clang" OFF)
option(STRUVE_WARNINGS_AS_ERRORS "Stop at any compiler warning in the source" OFF)
set(STRUVE_SANITIZE "" CACHE STRING "Sanitizers, as -fsanitize takes them")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE_PROGRAM})
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Embed.cmake)

configure_file(cmake/version.hpp.in generated/version.hpp @ONLY)
file(GLOB page_sources ${PROJECT_SOURCE_DIR}/io/results/page/*)
struve_embed(embedded_page.hpp ${page_sources})
file(GLOB classic_files ${PROJECT_SOURCE_DIR}/datasets/classics/*.snet)
struve_embed(embedded_classics.hpp ${classic_files})

add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers -fno-math-errno -fno-semantic-interposition)
if(NOT CMAKE_BUILD_TYPE)  # inside a project that chose none
  add_compile_options(-O2 -DNDEBUG)
endif()
if(STRUVE_FUZZERS)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
if(STRUVE_SANITIZE)
  add_compile_options(-fsanitize=${STRUVE_SANITIZE} -fno-sanitize-recover=all -O1 -g1 -UNDEBUG -DSTRUVE_SANITIZE)
  add_link_options(-fsanitize=${STRUVE_SANITIZE})
endif()
if(STRUVE_SANITIZE MATCHES thread)
  set_source_files_properties(support/parallel.cpp PROPERTIES
    COMPILE_OPTIONS "-fno-sanitize=thread;-DSTRUVE_THREAD_SANITIZER")
endif()

# A part of the product, compiled once for the library, the program and the tests.
function(struve_part name)
  add_library(${name} OBJECT ${ARGN})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_include_directories(${name} SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/generated)
  target_link_libraries(${name} PUBLIC struve_dependencies)
  set_target_properties(${name} PROPERTIES COMPILE_WARNING_AS_ERROR ${STRUVE_WARNINGS_AS_ERRORS})
  set(struve_objects ${struve_objects} $<TARGET_OBJECTS:${name}> PARENT_SCOPE)
endfunction()

# The front kernels, once for each instruction set; the program chooses at run time.
struve_part(struve_kernels solver/linear/kernels.cpp)
target_compile_options(struve_kernels PRIVATE -O2 -ffp-contract=fast)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  struve_part(struve_kernels_avx2 solver/linear/kernels.cpp)
  target_compile_options(struve_kernels_avx2 PRIVATE -O2 -ffp-contract=fast -DSTRUVE_AVX2 -mavx2 -mfma)
  struve_part(struve_kernels_avx512 solver/linear/kernels.cpp)
  target_compile_options(struve_kernels_avx512 PRIVATE -O2 -ffp-contract=fast -DSTRUVE_AVX512 -mavx512f -mfma)
endif()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS
  support/*.cpp partition/*.cpp solver/*.cpp io/api/*.cpp io/text/*.cpp io/formats/*.cpp io/geodesy/*.cpp
  io/results/*.cpp datasets/*.cpp)
list(FILTER library_sources EXCLUDE REGEX "/kernels\\.cpp$")
struve_part(struve_library_objects ${library_sources})

add_library(struve_static STATIC ${struve_objects})
target_include_directories(struve_static PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(struve_static PUBLIC struve_dependencies)

add_library(struve SHARED ${struve_objects})
add_library(struve::struve ALIAS struve)
target_compile_features(struve PUBLIC cxx_std_20)
target_include_directories(struve PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(struve PRIVATE $<BUILD_INTERFACE:struve_dependencies>)
target_link_options(struve PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
set_target_properties(struve PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

file(GLOB program_sources CONFIGURE_DEPENDS io/cli/*.cpp)
add_executable(struve_program ${program_sources})
target_include_directories(struve_program SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(struve_program PRIVATE struve_static Boost::program_options)
set_target_properties(struve_program PROPERTIES
  OUTPUT_NAME struve COMPILE_WARNING_AS_ERROR ${STRUVE_WARNINGS_AS_ERRORS})

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/Install.cmake)
endif()
if(STRUVE_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
if(STRUVE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
