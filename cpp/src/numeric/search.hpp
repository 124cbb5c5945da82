#pragma once

namespace crtcea::detail {

/// The first place from `first` to before `last` at which `holds(place)` is false, or else `last`.
/// It must hold at every place before that one, and at none after it.
///
/// This is `std::partition_point` with no branch on the data. A processor cannot guess the way that
/// a search for a random value goes, and its wrong guesses would take most of the time.
template <class Holds>
int first_failing(int first, int last, const Holds& holds) {
  if (first == last) return first;
  for (int count = last - first; count > 1; count -= count / 2) {
    first += static_cast<int>(holds(first + count / 2 - 1)) * (count / 2);
  }
  return first + static_cast<int>(holds(first));
}

}  // namespace crtcea::detail
