# A user's project: it finds an installed ttc through CMAKE_PREFIX_PATH.
cmake_minimum_required(VERSION 3.20)
project(ttc_tests LANGUAGES C CXX Fortran)
find_package(ttc 0.1 REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS C CXX)
enable_testing()

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 11)
# flang has neither of the first two flags.
add_compile_options("$<$<NOT:$<COMPILE_LANG_AND_ID:Fortran,LLVMFlang>>:-Wall;-Wextra>" -Werror)
add_compile_options($<$<COMPILE_LANGUAGE:C>:-pedantic> $<$<COMPILE_LANGUAGE:Fortran>:-std=f2018>)

foreach(library ttc static)
  add_executable(plans_${library} plans.c)
  target_link_libraries(plans_${library} ttc::${library} OpenMP::OpenMP_C)
  add_test(NAME plans_${library} COMMAND plans_${library} "${CMAKE_CURRENT_SOURCE_DIR}/../../../tests/fixtures/format-1.toml")
endforeach()

# The second is compiled as MSVC would see the header.
add_executable(complex complex.c)
add_executable(complex_structs complex.c)
target_compile_definitions(complex_structs PRIVATE TTC_NO_COMPLEX _Complex=is_not_a_keyword)
foreach(program complex complex_structs)
  target_link_libraries(${program} ttc::ttc)
  add_test(NAME ${program} COMMAND ${program})
endforeach()

add_executable(hptt hptt.cpp)
target_link_libraries(hptt ttc::ttc OpenMP::OpenMP_CXX)
add_test(NAME hptt COMMAND hptt)
add_test(NAME hptt_mistake COMMAND hptt mistake)
set_tests_properties(hptt PROPERTIES PASS_REGULAR_EXPRESSION "measured: tile=" FAIL_REGULAR_EXPRESSION "is false")
set_tests_properties(hptt_mistake PROPERTIES PASS_REGULAR_EXPRESSION "axis 0 appears twice")

add_library(calls_with_openmp OBJECT team_calls.cpp)
target_link_libraries(calls_with_openmp PRIVATE ttc::ttc OpenMP::OpenMP_CXX)
add_library(calls_without_openmp OBJECT team_calls.cpp)
target_link_libraries(calls_without_openmp PRIVATE ttc::ttc)
foreach(calls with_openmp without_openmp)
  add_executable(team_${calls} team.cpp $<TARGET_OBJECTS:calls_${calls}>)
  target_link_libraries(team_${calls} ttc::ttc OpenMP::OpenMP_CXX)
  add_test(NAME team_${calls} COMMAND team_${calls})
endforeach()

add_executable(team_programs team_programs.cpp)
target_link_libraries(team_programs ttc::ttc OpenMP::OpenMP_CXX)
add_test(NAME team_programs COMMAND team_programs)

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  find_package(Threads REQUIRED)
  foreach(library ttc static)
    add_executable(process_${library} process.c)
    target_link_libraries(process_${library} ttc::${library} Threads::Threads m)
    add_test(NAME process_${library} COMMAND process_${library})
    add_executable(threads_${library} threads.c)
    target_link_libraries(threads_${library} ttc::${library} OpenMP::OpenMP_C Threads::Threads m ${CMAKE_DL_LIBS})
    set_target_properties(threads_${library} PROPERTIES ENABLE_EXPORTS ON)
    foreach(test
        "team OMP_NUM_THREADS=4"
        "floating_point_mode OMP_NUM_THREADS=2"
        "no_team_yet OMP_NUM_THREADS=2"
        "no_thread_can_start OMP_NUM_THREADS=2"
        "some_threads_can_start RAYON_NUM_THREADS=8 OMP_NUM_THREADS=1"
        "small_stacks OMP_NUM_THREADS=2 OMP_STACKSIZE=40k"
        "one_thread OMP_NUM_THREADS=1"
        "pinned OMP_NUM_THREADS=2 OMP_PLACES=threads"
        "confined OMP_NUM_THREADS=2 OMP_PLACES=threads")
      separate_arguments(variables UNIX_COMMAND "${test}")
      list(POP_FRONT variables name)
      add_test(NAME ${name}_${library} COMMAND threads_${library} ${name})
      set_tests_properties(${name}_${library} PROPERTIES ENVIRONMENT "RAYON_NUM_THREADS=;${variables}")
    endforeach()
  endforeach()
endif()

add_executable(permute permute.f90)
target_link_libraries(permute ttc::fortran)
add_test(NAME fortran COMMAND permute)
add_test(NAME fortran_mistake COMMAND permute mistake)
set_tests_properties(fortran_mistake PROPERTIES PASS_REGULAR_EXPRESSION "ERROR STOP:? ttc_permute: `perm` must name each axis once")

# No system grants a thread a stack of this size.
add_test(NAME without_threads COMMAND plans_ttc "${CMAKE_CURRENT_SOURCE_DIR}/../../../tests/fixtures/format-1.toml")
set_tests_properties(without_threads PROPERTIES ENVIRONMENT RUST_MIN_STACK=1152921504606846976 FAIL_REGULAR_EXPRESSION panicked)

file(GLOB releases "${CMAKE_CURRENT_SOURCE_DIR}/../../../tests/releases/*.c" "${CMAKE_CURRENT_SOURCE_DIR}/../../../tests/releases/*.cpp")
foreach(source ${releases})
  get_filename_component(name "${source}" NAME)
  add_executable(release_${name} "${source}")
  target_link_libraries(release_${name} ttc::ttc OpenMP::OpenMP_CXX)
  add_test(NAME release_${name} COMMAND release_${name})
endforeach()

file(GLOB releases "${CMAKE_CURRENT_SOURCE_DIR}/../../../tests/releases/*.f90")
foreach(source ${releases})
  get_filename_component(name "${source}" NAME)
  add_executable(release_${name} "${source}")
  target_link_libraries(release_${name} ttc::fortran)
  add_test(NAME release_${name} COMMAND release_${name})
endforeach()
