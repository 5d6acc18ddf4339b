find_package(Catch2 2 REQUIRED)
# The first Python on the path may not be the one for which Debian installs NumPy, SciPy and pandas.
function(struve_has_numpy result candidate)
  execute_process(COMMAND ${candidate} -c "import numpy, scipy, pandas" RESULT_VARIABLE status ERROR_QUIET)
  if(NOT status EQUAL 0)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()
find_program(Python3_EXECUTABLE python3 VALIDATOR struve_has_numpy REQUIRED)
find_package(Python3 REQUIRED)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cpp support/*.cpp)
add_executable(struve_tests ${test_sources})
target_link_libraries(struve_tests PRIVATE struve_static Catch2::Catch2)
target_compile_options(struve_tests PRIVATE -O0)
set_source_files_properties(support/oracle.cpp support/oracle_algebra.cpp PROPERTIES COMPILE_OPTIONS -O2)
struve_unite(struve_tests GROUP tests)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(struve_tests PRIVATE STRUVE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
include(Catch)
catch_discover_tests(struve_tests)

foreach(kernels baseline avx2)
  add_test(NAME "the factors agree with the ${kernels} kernels" COMMAND struve_tests [kernels])
  set_tests_properties("the factors agree with the ${kernels} kernels" PROPERTIES ENVIRONMENT STRUVE_KERNELS=${kernels})
endforeach()

# These run the program as a user does.
file(GLOB scripts CONFIGURE_DEPENDS program/*_test.py)
foreach(script IN LISTS scripts)
  cmake_path(GET script STEM name)
  add_test(NAME ${name} COMMAND Python3::Interpreter -B ${script} -v)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT STRUVE=$<TARGET_FILE:struve_program> SKIP_RETURN_CODE 77)
endforeach()

if(STRUVE_PYTHON)
  add_test(NAME python_test COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/python/module_test.py -v)
  set_tests_properties(python_test PROPERTIES ENVIRONMENT
    "STRUVE=$<TARGET_FILE:struve_program>;PYTHONPATH=${PROJECT_BINARY_DIR}/python:${CMAKE_CURRENT_SOURCE_DIR}/program")
endif()

# The tests build the examples against an installed copy; this only shows them to clang-tidy.
add_library(struve_examples OBJECT EXCLUDE_FROM_ALL ../examples/adjust_survey.cpp ../examples/solve_matrix.cpp)
target_link_libraries(struve_examples PRIVATE struve::struve)

add_executable(struve_fuzzer EXCLUDE_FROM_ALL fuzz/fuzzer.cpp)
target_link_libraries(struve_fuzzer PRIVATE struve_static)
target_link_options(struve_fuzzer PRIVATE -fsanitize=fuzzer)
