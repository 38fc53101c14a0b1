# A user's project: it finds an installed ttc through CMAKE_PREFIX_PATH.
cmake_minimum_required(VERSION 3.20)
project(ttc_tests LANGUAGES C CXX)
find_package(ttc 0.1 REQUIRED)
find_package(OpenMP REQUIRED)
enable_testing()

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 11)
add_compile_options(-Wall -Wextra -Werror $<$<COMPILE_LANGUAGE:C>:-pedantic>)

foreach(library ttc static)
  add_executable(plans_${library} plans.c)
  target_link_libraries(plans_${library} ttc::${library} OpenMP::OpenMP_C)
  add_test(NAME plans_${library} COMMAND plans_${library} "${CMAKE_CURRENT_SOURCE_DIR}/../../../tests/fixtures/format-1.toml")
endforeach()

add_executable(hptt hptt.cpp)
target_link_libraries(hptt ttc::ttc OpenMP::OpenMP_CXX)
add_test(NAME hptt COMMAND hptt)
add_test(NAME hptt_mistake COMMAND hptt mistake)
set_tests_properties(hptt_mistake PROPERTIES PASS_REGULAR_EXPRESSION "axis 0 appears twice")
