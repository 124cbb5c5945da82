// Numbers for sentences, whatever the host's locale.
#pragma once

#include <cmath>
#include <locale>
#include <sstream>
#include <string>

namespace crtcea::detail {

inline std::string figure(double value, int digits = 4, bool fixed = false) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  if (fixed) text << std::fixed;
  text.precision(digits);
  text << value;
  return text.str();
}

inline std::string percent(double share) { return figure(100 * share, 3) + "%"; }

inline std::string one_decimal(double value) { return figure(value, 1, true); }

/// As in 0.0123, 45.6 or 78,900.
inline std::string three_figures(double value) {
  const double size = std::abs(value);
  if (!(size >= 999.5) || size >= 1e15) return figure(value, 3);
  const double unit = std::pow(10, std::floor(std::log10(size)) - 2);
  const std::string digits = figure(std::nearbyint(size / unit) * unit, 0, true);
  std::string text(value < 0 ? 1 : 0, '-');
  for (std::size_t j = 0; j < digits.size(); ++j) {
    if (j > 0 && (digits.size() - j) % 3 == 0) text += ',';
    text += digits[j];
  }
  return text;
}

}  // namespace crtcea::detail
