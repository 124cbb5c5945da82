# The example of version 0.1.0, unchanged. Every later release must build it and give its numbers.
cmake_minimum_required(VERSION 3.21)
project(net_benefit LANGUAGES CXX)

set(CRTCEA_SOURCE "" CACHE PATH "A checkout of crtcea to build, in place of the installed package")
if(CRTCEA_SOURCE)
  add_subdirectory(${CRTCEA_SOURCE} crtcea)
else()
  find_package(crtcea 0.1 CONFIG REQUIRED)
endif()

add_executable(net_benefit net_benefit.cpp)
target_link_libraries(net_benefit PRIVATE crtcea::crtcea)
