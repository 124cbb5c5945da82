#include "crtcea/version.hpp"

namespace crtcea {

std::string version() {
  return std::to_string(CRTCEA_VERSION_MAJOR) + "." + std::to_string(CRTCEA_VERSION_MINOR) + "." +
         std::to_string(CRTCEA_VERSION_PATCH);
}

}  // namespace crtcea
