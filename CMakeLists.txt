cmake_minimum_required(VERSION 3.21)
file(STRINGS cpp/include/crtcea/version.hpp version REGEX "^#define CRTCEA_VERSION_")
string(REGEX MATCHALL "[0-9]+" version "${version}")
list(JOIN version . version)
project(crtcea VERSION ${version} LANGUAGES CXX)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS cpp/include/crtcea/version.hpp)

option(CRTCEA_TESTS "Build the C++ tests" OFF)
option(CRTCEA_PYTHON "Build the Python extension" OFF)
option(CRTCEA_UNITY "Compile several files at a time, which makes a full build faster" ON)
option(CRTCEA_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

# Without the suffix, a pip build would pass over cmeel-eigen and take the system's copy.
find_package(Eigen3 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
message(STATUS "crtcea: Eigen ${Eigen3_VERSION} from ${Eigen3_DIR}")
find_package(Threads REQUIRED)
get_target_property(eigen_headers Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)

# For every target that includes the private headers.
function(crtcea_use_internals target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
  target_include_directories(${target} SYSTEM PRIVATE ${eigen_headers})
  # A host's own Eigen code may be built with other vector flags. Under another name, none of our
  # template instances can be exchanged for one of its by the linker.
  target_compile_definitions(${target} PRIVATE Eigen=CrtceaEigen EIGEN_DONT_PARALLELIZE)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF CXX_SCAN_FOR_MODULES OFF)
  # Most of the compile time goes on Eigen's templates, which files compiled together share.
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${CRTCEA_UNITY} UNITY_BUILD_BATCH_SIZE 28)
  if(MSVC)
    target_compile_options(${target} PRIVATE /utf-8 /bigobj
      "$<$<CXX_COMPILER_ID:Clang>:/clang:-fno-math-errno;/clang:-ffp-contract=fast;-Wno-psabi>")
  else()
    # -Wno-psabi: functions that pass packs are always inlined, so they have no ABI.
    target_compile_options(${target} PRIVATE
      -fno-math-errno -ffp-contract=fast -Wall -Wextra -Wno-psabi -Wno-missing-field-initializers
      $<$<BOOL:${CRTCEA_WERROR}>:-Werror>)
  endif()
  if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_PROCESSOR MATCHES "AMD64|x86_64")
    # GCC cannot align the stack for wide packs on Windows (its bug 54412).
    target_compile_options(${target} PRIVATE -Wa,-muse-unaligned-vector-move)
  endif()
endfunction()

add_library(crtcea STATIC
  cpp/src/bayes/arm_rows.cpp
  cpp/src/bayes/chain.cpp
  cpp/src/bayes/density.cpp
  cpp/src/bayes/hamiltonian.cpp
  cpp/src/bayes/latent.cpp
  cpp/src/bayes/priors.cpp
  cpp/src/imputation/arm_imputer.cpp
  cpp/src/imputation/box_cox.cpp
  cpp/src/imputation/calibration.cpp
  cpp/src/imputation/chained.cpp
  cpp/src/imputation/coefficient_block.cpp
  cpp/src/imputation/completion.cpp
  cpp/src/imputation/cost_draws.cpp
  cpp/src/imputation/donor_groups.cpp
  cpp/src/imputation/donors.cpp
  cpp/src/imputation/features.cpp
  cpp/src/imputation/follow_up.cpp
  cpp/src/imputation/forms.cpp
  cpp/src/imputation/gaps.cpp
  cpp/src/imputation/gibbs.cpp
  cpp/src/imputation/impute.cpp
  cpp/src/imputation/last_periods.cpp
  cpp/src/imputation/matching.cpp
  cpp/src/imputation/measured.cpp
  cpp/src/imputation/model.cpp
  cpp/src/imputation/monitor.cpp
  cpp/src/imputation/normal_rows.cpp
  cpp/src/imputation/pattern_sums.cpp
  cpp/src/imputation/predictor_blocks.cpp
  cpp/src/imputation/ranks.cpp
  cpp/src/imputation/sampler.cpp
  cpp/src/imputation/summaries.cpp
  cpp/src/imputation/survival.cpp
  cpp/src/imputation/turns.cpp
  cpp/src/inference/arranged.cpp
  cpp/src/inference/averages.cpp
  cpp/src/inference/cautions.cpp
  cpp/src/inference/cluster_regression.cpp
  cpp/src/inference/completed.cpp
  cpp/src/inference/interaction.cpp
  cpp/src/inference/layout.cpp
  cpp/src/inference/model_fits.cpp
  cpp/src/inference/model_means.cpp
  cpp/src/inference/net_benefit.cpp
  cpp/src/inference/own_weights.cpp
  cpp/src/inference/periods.cpp
  cpp/src/inference/pooling.cpp
  cpp/src/inference/posterior.cpp
  cpp/src/inference/rules.cpp
  cpp/src/inference/shared_means.cpp
  cpp/src/inference/shared_regression.cpp
  cpp/src/inference/site_means.cpp
  cpp/src/inference/standardised.cpp
  cpp/src/model/arm_model.cpp
  cpp/src/model/design.cpp
  cpp/src/model/fit.cpp
  cpp/src/model/gamma.cpp
  cpp/src/model/gauss_hermite.cpp
  cpp/src/model/likelihood.cpp
  cpp/src/model/logistic.cpp
  cpp/src/model/lognormal.cpp
  cpp/src/model/maximum.cpp
  cpp/src/model/means.cpp
  cpp/src/model/newton.cpp
  cpp/src/model/normal.cpp
  cpp/src/model/regression.cpp
  cpp/src/numeric/columns.cpp
  cpp/src/numeric/cross_products.cpp
  cpp/src/numeric/mixing.cpp
  cpp/src/numeric/parallel.cpp
  cpp/src/numeric/random.cpp
  cpp/src/numeric/ridge.cpp
  cpp/src/numeric/simd.cpp
  cpp/src/numeric/student.cpp
  cpp/src/numeric/wide_product.cpp
  cpp/src/version.cpp)
add_library(crtcea::crtcea ALIAS crtcea)
target_compile_features(crtcea PUBLIC cxx_std_20)
target_include_directories(crtcea PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
target_link_libraries(crtcea PUBLIC Threads::Threads)
set_target_properties(crtcea PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
crtcea_use_internals(crtcea)

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/crtcea)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME library)
# A program written for one release works with every later one, whatever its major version.
write_basic_package_version_file(crtceaConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS crtcea EXPORT crtceaTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY cpp/include/crtcea TYPE INCLUDE)
install(EXPORT crtceaTargets NAMESPACE crtcea:: DESTINATION ${package_folder})
install(FILES cmake/crtceaConfig.cmake ${PROJECT_BINARY_DIR}/crtceaConfigVersion.cmake
  DESTINATION ${package_folder})

if(CRTCEA_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS
    cpp/bindings/designs.cpp
    cpp/bindings/embedding.cpp
    cpp/bindings/imputation.cpp
    cpp/bindings/inference.cpp
    cpp/bindings/kernels.cpp
    cpp/bindings/model.cpp
    cpp/bindings/module.cpp
    cpp/bindings/posterior.cpp
    cpp/bindings/rules.cpp)
  target_link_libraries(_core PRIVATE crtcea)
  crtcea_use_internals(_core)
  if(MINGW AND CMAKE_SYSTEM_PROCESSOR MATCHES "AMD64|x86_64")
    # MinGW would give each new thread more x87 precision than Python's first one has, and the last
    # digits of a result would depend on which thread did the work.
    target_link_options(_core PRIVATE -l:CRT_fp8.o)
  endif()
  install(TARGETS _core DESTINATION crtcea COMPONENT python)
  if(CRTCEA_NOTICES)  # A folder with the licences of what is linked into the extension.
    install(DIRECTORY ${CRTCEA_NOTICES}/ DESTINATION ${SKBUILD_METADATA_DIR}/licenses/linked
      COMPONENT python)
  endif()
endif()

if(CRTCEA_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
