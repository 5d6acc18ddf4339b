find_path(MUMPS_INCLUDE_DIR dmumps_c.h REQUIRED)
find_library(MUMPS_LIBRARY dmumps_seq REQUIRED)

add_executable(struve_peers peers.cpp mumps_peer.cpp)
target_include_directories(struve_peers SYSTEM PRIVATE ${MUMPS_INCLUDE_DIR})
target_link_libraries(struve_peers PRIVATE struve_static ${MUMPS_LIBRARY})
