# With STRUVE_UNITY, the sources of one folder are compiled as one file, so that their headers are parsed once.
# GROUP names one group for all of the target's sources instead. CMake leaves out a source with options of its own.
function(struve_unite target)
  cmake_parse_arguments(PARSE_ARGV 1 given "" GROUP "")
  if(NOT STRUVE_UNITY)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP
    UNITY_BUILD_CODE_BEFORE_INCLUDE "// NOLINTNEXTLINE(bugprone-suspicious-include): that is what a unity file is")
  # GCC takes an included source for a header, where a member of a type from an unnamed namespace would be a fault.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_property(SOURCE ${source} PROPERTY UNITY_GROUP ${group})
    if(given_GROUP)
      set_property(SOURCE ${source} PROPERTY UNITY_GROUP ${given_GROUP})
    endif()
  endforeach()
endfunction()
