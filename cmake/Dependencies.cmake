find_package(Threads REQUIRED)
find_package(TBB REQUIRED)
find_package(fmt REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(Boost 1.74 REQUIRED COMPONENTS program_options)
find_package(nlohmann_json REQUIRED)
find_package(EXPAT REQUIRED)
find_package(ZLIB REQUIRED)

# For libraries that Debian ships without a CMake package.
function(struve_find_library name header library)
  find_path(${name}_INCLUDE_DIR ${header} PATH_SUFFIXES suitesparse REQUIRED)
  find_library(${name}_LIBRARY ${library} REQUIRED)
  add_library(struve_${name} INTERFACE IMPORTED GLOBAL)
  target_include_directories(struve_${name} SYSTEM INTERFACE ${${name}_INCLUDE_DIR})
  target_link_libraries(struve_${name} INTERFACE ${${name}_LIBRARY})
endfunction()

# For libraries that only some runs need: they are not linked, and support/shared_library loads them by this path.
function(struve_find_loaded_library name header library)
  struve_find_library(${name} ${header} ${library})
  set_target_properties(struve_${name} PROPERTIES INTERFACE_LINK_LIBRARIES "")
  file(REAL_PATH ${${name}_LIBRARY} path)
  string(REGEX REPLACE "(\\.so\\.[0-9]+)[.0-9]*$" "\\1" path ${path})
  set(${name}_PATH ${path} PARENT_SCOPE)
endfunction()

struve_find_loaded_library(cholmod cholmod.h cholmod)
struve_find_loaded_library(proj proj.h proj)
file(CONFIGURE OUTPUT generated/library_paths.hpp CONTENT [[
#pragma once
#define STRUVE_CHOLMOD_LIBRARY "@cholmod_PATH@"
#define STRUVE_PROJ_LIBRARY "@proj_PATH@"
]] @ONLY)

struve_find_library(metis metis.h metis)
struve_find_library(geographic GeographicLib/Geodesic.hpp GeographicLib)
struve_find_library(xxhash xxhash.h xxhash)

add_library(struve_dependencies INTERFACE)
target_link_libraries(struve_dependencies INTERFACE
  struve_cholmod struve_proj struve_metis struve_geographic struve_xxhash
  ${CMAKE_DL_LIBS} Threads::Threads TBB::tbb fmt::fmt Eigen3::Eigen Boost::program_options nlohmann_json::nlohmann_json EXPAT::EXPAT ZLIB::ZLIB)
