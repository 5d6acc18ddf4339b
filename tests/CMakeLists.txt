find_package(Catch2 2 REQUIRED)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cpp support/*.cpp)
add_executable(struve_tests ${test_sources})
target_link_libraries(struve_tests PRIVATE struve_static Catch2::Catch2)
target_compile_options(struve_tests PRIVATE -O1)
target_compile_definitions(struve_tests PRIVATE STRUVE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
include(Catch)
catch_discover_tests(struve_tests)
