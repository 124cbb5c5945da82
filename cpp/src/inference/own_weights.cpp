#include "inference/own_weights.hpp"

#include <algorithm>
#include <cmath>

namespace crtcea::detail {
namespace {

/// The weights of a line's two ends in its discounted area before the horizon. The first year is
/// not discounted.
struct EndWeights {
  EndWeights(double start, double end, double rate, double horizon) {
    const double stop = std::min(end, horizon);
    for (auto year = static_cast<int>(start); year < stop && start < stop; ++year) {
      const double low = std::max<double>(year, start);
      const double high = std::min<double>(year + 1, stop);
      const double area = (high - low) / (year > 0 && rate > 0 ? std::pow(1 + rate, year) : 1);
      const double along = ((low + high) / 2 - start) / (end - start);
      early += area * (1 - along);
      late += area * along;
    }
  }

  double early = 0;
  double late = 0;
};

/// The mean discount factor over a period, which is the factor at its start if it is empty. The
/// factor is 0 from the horizon on.
double mean_discount(double start, double end, double rate, double horizon) {
  if (!(start < end)) return start < horizon ? std::pow(1 + rate, -std::floor(start)) : 0;
  const EndWeights weights(start, end, rate, horizon);
  return (weights.early + weights.late) / (end - start);
}

/// f(start, end) for the part of a period that each person lived, and as it was planned.
template <class Function>
std::pair<Eigen::ArrayXd, double> over_lives(const Lives& lives, Period period, const Function& f) {
  const Span span = lives.follow_up->span(period);
  const double planned = f(period.start, period.end);
  Eigen::ArrayXd own = Eigen::ArrayXd::Constant(lives.people, planned);
  for (int row = 0; row < lives.people; ++row) {
    const double start = span.start(row);
    const double end =
        std::min(span.end(row), lives.death->size() > 0 ? (*lives.death)[row] : kNever);
    if (start != period.start || end != period.end) own[row] = f(start, end);
  }
  return {own, planned};
}

/// A term that is planned to lie wholly after the horizon has no weight to be a multiple of.
Eigen::ArrayXd multiples_of(const Eigen::ArrayXd& own, double planned) {
  if (planned > 0) return own / planned;
  return Eigen::ArrayXd::Zero(own.size());
}

}  // namespace

Eigen::ArrayXd Lives::cost_multiples(Period period) const {
  const auto [own, planned] = over_lives(*this, period, [&](double start, double end) {
    return mean_discount(start, end, discount, horizon);
  });
  return multiples_of(own, planned);
}

Eigen::ArrayXd Lives::utility_multiples(const std::vector<double>& visits, double time) const {
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(people);
  double whole = 0;
  for (std::size_t j = 1; j < visits.size(); ++j) {
    if (time != visits[j - 1] && time != visits[j]) continue;
    const auto [own, planned] =
        over_lives(*this, {visits[j - 1], visits[j]}, [&](double start, double end) {
          const EndWeights weights(start, end, discount, horizon);
          return time == visits[j] ? weights.late : weights.early;
        });
    sum += own;
    whole += planned;
  }
  return multiples_of(sum, whole);
}

}  // namespace crtcea::detail
