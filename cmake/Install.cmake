include(CMakePackageConfigHelpers)

add_custom_command(OUTPUT struve.1 struve.bash
  COMMAND struve_program manual > struve.1
  COMMAND struve_program completion > struve.bash
  DEPENDS struve_program)
add_custom_target(struve_manual ALL DEPENDS struve.1 struve.bash)

install(TARGETS struve_program)
install(TARGETS struve EXPORT struve)
install(DIRECTORY include/struve TYPE INCLUDE)
install(DIRECTORY docs examples TYPE DOC)
install(FILES README.md LICENSE TYPE DOC)
install(FILES ${PROJECT_BINARY_DIR}/struve.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/struve.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME struve)
install(EXPORT struve NAMESPACE struve:: FILE struveConfig.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/struve)
write_basic_package_version_file(struveConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/struveConfigVersion.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/struve)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The struve project")
set(CPACK_PACKAGE_DESCRIPTION "A program and a C++ library that give coordinates, standard errors and
reliability for millions of stations, in memory or out of core.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# What is loaded at run time escapes dpkg-shlibdeps. Debian names the package of libx.so.N libxN.
set(loaded_packages ${cholmod_PATH} ${proj_PATH})
list(TRANSFORM loaded_packages REPLACE "^.*/(.*)\\.so\\." "\\1")
list(JOIN loaded_packages ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0, make")
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)
