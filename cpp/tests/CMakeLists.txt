option(CRTCEA_ONLY_THREAD_TESTS "Leave out the files that have no test of threads" OFF)

add_executable(crtcea_tests
  harness.cpp test_extensions.cpp test_net_benefit.cpp test_posterior.cpp test_threads.cpp)
target_link_libraries(crtcea_tests PRIVATE crtcea)
crtcea_use_internals(crtcea_tests)
add_test(NAME core COMMAND crtcea_tests)
if(CRTCEA_ONLY_THREAD_TESTS)
  return()
endif()

target_sources(crtcea_tests PRIVATE
  test_allocation.cpp
  test_chained.cpp
  test_entry_points.cpp
  test_follow_up.cpp
  test_gibbs.cpp
  test_horizon.cpp
  test_linear_algebra.cpp
  test_matching.cpp
  test_nested.cpp
  test_numerics.cpp
  test_over_relaxation.cpp
  test_released_headers.cpp
  test_users.cpp)
# Compiled with the others, it would see the private headers too.
set_source_files_properties(test_released_headers.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Eigen calls malloc itself, so replacing operator new would not see it.
  target_link_options(crtcea_tests PRIVATE -Wl,--wrap=malloc,--wrap=calloc,--wrap=_Znwm)
  target_compile_definitions(crtcea_tests PRIVATE CRTCEA_COUNT_ALLOCATIONS)
endif()
