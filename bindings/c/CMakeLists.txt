cmake_minimum_required(VERSION 3.20)
file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
project(ttc VERSION ${version} LANGUAGES C)
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED)
set(TTC_CARGO_TARGET_DIR "${CMAKE_BINARY_DIR}/cargo" CACHE PATH "Where Cargo builds")
option(TTC_INSTALL_AS_HPTT "Also install the library as libhptt, for builds that say -lhptt" OFF)
set(TTC_CARGO_TARGET "" CACHE STRING "The target that Cargo builds for, if that is not this machine")

# Cargo knows what is out of date, so it runs every time. The Rust library cannot be called ttc: its dependency is.
set(cargo "${CARGO}" rustc --release --locked --target-dir "${TTC_CARGO_TARGET_DIR}")
if(TTC_CARGO_TARGET)
  list(APPEND cargo --target "${TTC_CARGO_TARGET}")
endif()
set(built "${TTC_CARGO_TARGET_DIR}/${TTC_CARGO_TARGET}/release")
set(copy "${CMAKE_COMMAND}" -E copy_if_different)

# `loaded` is the file that a program loads, `linked` the one that -lttc finds, and `archive` the static library.
set(built_archive libttc_c.a)
set(archive libttc.a)
if(WIN32)
  # The import library holds the DLL's name, which therefore stays Cargo's.
  set(loaded ttc_c.dll)
  set(built_loaded "${loaded}")
  set(loaded_dir "${CMAKE_INSTALL_BINDIR}")
  if(MSVC)
    set(linked ttc.lib)
    set(built_linked ttc_c.dll.lib)
    set(built_archive ttc_c.lib)
    set(archive ttc_static.lib)
  else()
    set(linked libttc.dll.a)
    set(built_linked libttc_c.dll.a)
  endif()
  set(make_linked ${copy} "${built}/${built_linked}")
  set(system_libraries ntdll userenv ws2_32 dbghelp)
else()
  # The number changes only if the ABI breaks. The plain name is a link, which also serves programs that ask for it.
  set(linked "libttc${CMAKE_SHARED_LIBRARY_SUFFIX}")
  set(built_loaded "libttc_c${CMAKE_SHARED_LIBRARY_SUFFIX}")
  set(loaded_dir "${CMAKE_INSTALL_LIBDIR}")
  if(APPLE)
    set(loaded libttc.0.dylib)
    list(APPEND cargo -- "-Clink-arg=-Wl,-install_name,@rpath/${loaded}")
    set(system_libraries pthread m)
  else()
    set(loaded "${linked}.0")
    list(APPEND cargo -- "-Clink-arg=-Wl,-soname,${loaded}")
    set(system_libraries pthread dl m)
  endif()
  set(make_linked "${CMAKE_COMMAND}" -E create_symlink "${loaded}")
endif()
list(JOIN system_libraries " -l" system_flags)

add_custom_target(libraries ALL
  COMMAND ${cargo}
  COMMAND ${copy} "${built}/${built_loaded}" "${CMAKE_BINARY_DIR}/${loaded}"
  COMMAND ${make_linked} "${CMAKE_BINARY_DIR}/${linked}"
  COMMAND ${copy} "${built}/${built_archive}" "${CMAKE_BINARY_DIR}/${archive}"
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

# Both packages find their files relative to themselves, so any --prefix works at install time.
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/ttc")
file(RELATIVE_PATH includes_from_pc "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(ttc.pc.in ttc.pc @ONLY)
configure_package_config_file(ttcConfig.cmake.in ttcConfig.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS loaded_dir CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(ttcConfigVersion.cmake COMPATIBILITY SameMajorVersion)

install(FILES include/ttc.h include/hptt.h include/ttc.f90 TYPE INCLUDE)
install(FILES "${CMAKE_BINARY_DIR}/${loaded}" DESTINATION "${loaded_dir}")
install(FILES "${CMAKE_BINARY_DIR}/${linked}" "${CMAKE_BINARY_DIR}/${archive}" TYPE LIB)
install(FILES "${CMAKE_BINARY_DIR}/ttc.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
install(FILES "${CMAKE_BINARY_DIR}/ttcConfig.cmake" "${CMAKE_BINARY_DIR}/ttcConfigVersion.cmake" DESTINATION "${package_dir}")

if(TTC_INSTALL_AS_HPTT)
  foreach(own "${linked}" "${archive}")
    string(REPLACE ttc hptt other "${own}")
    if(WIN32)
      install(FILES "${CMAKE_BINARY_DIR}/${own}" TYPE LIB RENAME "${other}")
    else()
      file(CREATE_LINK "${own}" "${CMAKE_BINARY_DIR}/${other}" SYMBOLIC)
      install(FILES "${CMAKE_BINARY_DIR}/${other}" TYPE LIB)
    endif()
  endforeach()
endif()
