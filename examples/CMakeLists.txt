cmake_minimum_required(VERSION 3.25)
project(struve_examples LANGUAGES CXX)

find_package(struve REQUIRED)
foreach(example adjust_survey solve_matrix)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE struve::struve)
endforeach()
