cmake_minimum_required(VERSION 3.20)
project(ttc VERSION 0.1.0 LANGUAGES C)
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED)
set(TTC_CARGO_TARGET_DIR "${CMAKE_BINARY_DIR}/cargo" CACHE PATH "Where Cargo builds")
option(TTC_INSTALL_AS_HPTT "Also install the library as libhptt, for builds that say -lhptt" OFF)

set(shared "libttc${CMAKE_SHARED_LIBRARY_SUFFIX}")
# The number changes only if the ABI breaks. The plain name is a link, which also serves programs that ask for it.
if(APPLE)
  set(versioned "libttc.0.dylib")
  set(own_name "-Wl,-install_name,@rpath/${versioned}")
  set(system_libraries "-lpthread -lm")
elseif(UNIX)
  set(versioned "${shared}.0")
  set(own_name "-Wl,-soname,${versioned}")
  set(system_libraries "-lpthread -ldl -lm")
else()
  message(FATAL_ERROR "This file builds for Linux and macOS. Elsewhere, run `cargo build --release` here.")
endif()

# Cargo knows what is out of date, so it runs every time. The Rust library cannot be called ttc: its dependency is.
set(built "${TTC_CARGO_TARGET_DIR}/release/libttc_c")
add_custom_target(libraries ALL
  COMMAND "${CARGO}" rustc --release --locked --target-dir "${TTC_CARGO_TARGET_DIR}" -- "-Clink-arg=${own_name}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${built}${CMAKE_SHARED_LIBRARY_SUFFIX}" "${CMAKE_BINARY_DIR}/${versioned}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink "${versioned}" "${CMAKE_BINARY_DIR}/${shared}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${built}.a" "${CMAKE_BINARY_DIR}/libttc.a"
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

# Both packages find their files relative to themselves, so any --prefix works at install time.
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/ttc")
file(RELATIVE_PATH includes_from_pc "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(ttc.pc.in ttc.pc @ONLY)
configure_package_config_file(ttcConfig.cmake.in ttcConfig.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(ttcConfigVersion.cmake COMPATIBILITY SameMajorVersion)

install(FILES include/ttc.h include/hptt.h include/ttc.f90 TYPE INCLUDE)
install(FILES "${CMAKE_BINARY_DIR}/${versioned}" "${CMAKE_BINARY_DIR}/${shared}" "${CMAKE_BINARY_DIR}/libttc.a" TYPE LIB)
install(FILES "${CMAKE_BINARY_DIR}/ttc.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
install(FILES "${CMAKE_BINARY_DIR}/ttcConfig.cmake" "${CMAKE_BINARY_DIR}/ttcConfigVersion.cmake" DESTINATION "${package_dir}")

if(TTC_INSTALL_AS_HPTT)
  set(hptt "${CMAKE_BINARY_DIR}/libhptt")
  file(CREATE_LINK "${versioned}" "${hptt}${CMAKE_SHARED_LIBRARY_SUFFIX}" SYMBOLIC)
  file(CREATE_LINK libttc.a "${hptt}.a" SYMBOLIC)
  install(FILES "${hptt}${CMAKE_SHARED_LIBRARY_SUFFIX}" "${hptt}.a" TYPE LIB)
endif()
