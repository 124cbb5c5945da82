// The version of these headers. CMakeLists.txt reads it from here.
#pragma once

// Macros, so that a host can test them with #if.
// NOLINTBEGIN(modernize-macro-to-enum)
#define CRTCEA_VERSION_MAJOR 0
#define CRTCEA_VERSION_MINOR 6
#define CRTCEA_VERSION_PATCH 0
// NOLINTEND(modernize-macro-to-enum)

#include <string>

namespace crtcea {

/// The version of the library that was linked, as in "1.2.3".
std::string version();

}  // namespace crtcea
