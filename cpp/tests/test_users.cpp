// Blanks of people who said that they used a resource, through the public headers alone.
#include <cmath>

#include "crtcea/crtcea.hpp"
#include "harness.hpp"
#include "numeric/random.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

constexpr int kAsked = 120;

/// Every third person stayed in hospital, and a quarter of those did not say for how long. Every
/// seventh of the others answered nothing.
struct GatedArm {
  GatedArm() {
    detail::Random random({3});
    for (int row = 0; row < kAsked; ++row) {
      const bool stayed = row % 3 == 0;
      cluster.push_back(row % 8);
      users.push_back(stayed ? 1 : 0);
      nights.push_back(stayed ? 2 + random.below(9) : 0);
      if (row % (stayed ? 12 : 7) == 0) nights.back() = kNaN;
      qaly.push_back(random.uniform());
    }
  }

  [[nodiscard]] ImputationData data() const {
    return {"arm",
            cluster,
            {{.name = "nights", .values = nights, .role = Role::cost, .users = users},
             {"qaly", qaly, Role::effect}}};
  }

  std::vector<std::int32_t> cluster;
  std::vector<double> users;
  std::vector<double> nights;
  std::vector<double> qaly;
};

TEST(a_users_blank_is_a_users_amount_under_any_draws) {
  const GatedArm arm;
  for (ImputationOptions options : std::vector<ImputationOptions>{
           {.ranks = true}, {.matching = true}, {}, {.multilevel = false}}) {
    options.imputations = 4;
    const Imputations one = impute({arm.data()}, options, {.threads = 1});
    const Imputations three = impute({arm.data()}, options, {.threads = 3});
    for (int k = 0; k < one.size(); ++k) {
      check(one.completed(0, k) == three.completed(0, k));
      const std::vector<double> nights = one.completed(0, k)[0];
      for (int row = 0; row < kAsked; ++row) {
        const bool is_user = arm.users[row] == 1;
        check(nights[row] >= (is_user ? 2 : 0));
        if (is_user || options.ranks || options.matching)
          check(nights[row] == std::round(nights[row]));
      }
    }
  }
}

TEST(users_that_cannot_be_imputed_or_read_are_refused) {
  GatedArm arm;
  const auto run = [&] { return impute({arm.data()}, {.imputations = 2, .ranks = true}); };
  for (int row = 0; row < kAsked; row += 3) arm.nights[row] = kNaN;
  check_throws<InputError>(run, "'nights' is blank for somebody who said that they used it");
  arm.users[0] = 2;
  check_throws<InputError>(run, "must be marked by 1");
  arm.users.pop_back();
  check_throws<InputError>(run, "The users of 'nights'");
}

}  // namespace
}  // namespace crtcea::test
