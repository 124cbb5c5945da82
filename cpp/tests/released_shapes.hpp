// Compile-time checks that a struct or an enumeration still begins as it did when it was released.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace crtcea::test {

/// Initialises a field of this type and of no other.
template <class Type>
struct Exactly {
  template <std::same_as<Type> Wanted>
  operator Wanted() const;  // NOLINT(misc-explicit-constructor)
};

template <class Struct, class... Types>
concept BeginsWithTypes = std::is_aggregate_v<Struct> && requires { Struct{Exactly<Types>{}...}; };

template <class Declared, std::size_t Offset, class Released>
struct Field {
  static_assert(std::same_as<Declared, Released>, "a released field has changed its type");
  using Type = Released;

  /// Whether no field fits between `end` and this one. It moves `end` past this one.
  static constexpr bool follows(std::size_t& end) {
    const bool is_next = Offset >= end && Offset < end + alignof(Type);
    end = Offset + sizeof(Type);
    return is_next;
  }
};

/// Whether these are the first fields of `Struct`, in this order. More may follow.
///
/// The types alone would miss a swap of two doubles, and the offsets alone a new field in padding.
template <class Struct, class... Fields>
constexpr bool begins_with() {
  std::size_t end = 0;
  return BeginsWithTypes<Struct, typename Fields::Type...> && (Fields::follows(end) && ...);
}

/// Whether these have the values 0, 1, 2 and so on, in one byte.
template <class Enum, std::same_as<Enum>... Others>
constexpr bool count_from_zero(Enum first, Others... others) {
  int next = 0;
  return std::same_as<std::underlying_type_t<Enum>, std::uint8_t> && static_cast<int>(first) == 0 &&
         ((static_cast<int>(others) == ++next) && ...);
}

}  // namespace crtcea::test

/// A field, by its name and its type, of the struct that is called `Struct` where this is used.
#define FIELD(name, ...) \
  crtcea::test::Field<decltype(Struct::name), offsetof(Struct, name), __VA_ARGS__>
