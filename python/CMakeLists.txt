# Leaves the whole package in the folder `struve` of this build directory.
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_path(PYBIND11_INCLUDE_DIR pybind11/pybind11.h REQUIRED)

file(GLOB module_sources CONFIGURE_DEPENDS *.cpp)
Python3_add_library(struve_python MODULE WITH_SOABI ${module_sources})
struve_unite(struve_python)
target_include_directories(struve_python SYSTEM PRIVATE ${PYBIND11_INCLUDE_DIR})
target_link_libraries(struve_python PRIVATE struve_static)
target_link_options(struve_python PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(struve_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY struve
  CXX_VISIBILITY_PRESET hidden COMPILE_WARNING_AS_ERROR ${STRUVE_WARNINGS_AS_ERRORS})

file(GLOB package_files RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS struve/*.py struve/*.pyi struve/py.typed)
foreach(file IN LISTS package_files)
  configure_file(${file} ${file} COPYONLY)
endforeach()
