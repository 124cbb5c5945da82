# Eigen is compiled into the library, so a host needs only threads.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/crtceaTargets.cmake")
