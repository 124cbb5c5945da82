// Sites, periods and the test of interaction.
#include <pybind11/eigen.h>

#include <tuple>
#include <utility>

#include "arrays.hpp"
#include "inference/interaction.hpp"
#include "inference/periods.hpp"
#include "inference/shared_means.hpp"
#include "inference/site_means.hpp"

namespace crtcea::python {
namespace {

detail::Labels labels_of(const Codes& codes) {
  const Clusters values = span_of(codes);
  return {values.begin(), values.end()};
}

Eigen::Vector2d mix_of(const std::array<double, 2>& mix) { return {mix[0], mix[1]}; }

void bind_shared_means(py::module_& module) {
  using detail::BetweenClusters;
  using detail::SharedLayout;
  using detail::SharedMeans;
  py::class_<SharedLayout>(module, "SharedLayout")
      .def(py::init(
          [](const Codes& cell, const Codes& cluster, const Codes& site, const Codes& period) {
            return SharedLayout{labels_of(cell), labels_of(cluster), labels_of(site),
                                labels_of(period)};
          }));
  py::class_<SharedMeans>(module, "SharedMeans")
      .def_readonly("incomparable", &SharedMeans::incomparable)
      .def_readonly("too_few", &SharedMeans::too_few)
      .def_property_readonly("means", [](const SharedMeans& x) { return x.estimates.means; })
      .def_property_readonly("df", [](const SharedMeans& x) { return x.estimates.robust_df; })
      .def_readonly("covariances", &SharedMeans::covariances)
      .def_readonly("contrast_df", &SharedMeans::contrast_df)
      .def_readonly("aliased", &SharedMeans::aliased)
      .def_property_readonly("between", [](const SharedMeans& x) {
        py::list found;
        for (const BetweenClusters& each : x.between) {
          const auto& [cost, effect] = each.increments;
          found.append(py::make_tuple(py::make_tuple(cost.estimate, effect.estimate),
                                      py::make_tuple(cost.se, effect.se), each.is_apart));
        }
        return found;
      });
  module.def(
      "shared_means",
      [](const detail::Completed& data, const SharedLayout& layout, bool random_sites,
         bool common_slopes, bool small_sample, std::vector<Eigen::VectorXd> contrasts,
         const detail::Completed* whole, bool between, int threads, const py::object& progress) {
        detail::SharedOptions options{random_sites, common_slopes, small_sample,
                                      std::move(contrasts), whole};
        if (between) options.between_against = 0;
        const RunControl control = run_control(threads, progress);
        const py::gil_scoped_release released;
        return shared_means(data, layout, options, control);
      });
}

void bind_site_means(const py::module_& module) {
  using detail::SiteMeans;
  py::class_<SiteMeans>(module, "SiteMeans")
      .def(py::init([](const detail::Completed& data, const detail::SharedLayout& layout,
                       int threads, const py::object& progress) {
        const RunControl control = run_control(threads, progress);
        const py::gil_scoped_release released;
        return SiteMeans(data, layout, control);
      }))
      .def_readonly("means", &SiteMeans::means)
      .def_readonly("counts", &SiteMeans::counts)
      .def_readonly("covariances", &SiteMeans::covariances)
      .def_readonly("df", &SiteMeans::df)
      .def("p_value",
           [](const SiteMeans& x, int treatment, const std::array<double, 2>& mix) {
             return x.p_value(0, treatment, mix_of(mix));
           })
      .def("varying", [](const SiteMeans& x) { return x.varying(0); });
}

}  // namespace

void bind_designs(py::module_& module) {
  bind_shared_means(module);
  bind_site_means(module);
  module.def("time_in_arm", [](const Codes& arm, const Codes& cluster, const Codes& period) {
    const auto since = detail::time_in_arm(labels_of(arm), labels_of(cluster), labels_of(period));
    return Codes(std::ssize(since), since.data());
  });
  module.def("period_auxiliaries", [](const Codes& arm, const Codes& cluster, const Codes& period,
                                      const Codes& since, const Codes& person, const Codes& rows,
                                      const Doubles& cost, const Doubles& effect) {
    const detail::PeriodAuxiliaries found =
        detail::period_auxiliaries({labels_of(arm), labels_of(cluster), labels_of(period),
                                    labels_of(since), labels_of(person)},
                                   labels_of(rows), {span_of(cost), span_of(effect)});
    return py::make_tuple(found.periods, found.since,
                          py::make_tuple(copy_of(found.elsewhere[0]), copy_of(found.elsewhere[1])));
  });
  module.def("subgroup_gaps", &detail::subgroup_gaps);
  module.def("interaction_p_value",
             [](Eigen::MatrixXd means, Eigen::MatrixXd covariance,
                const std::vector<Eigen::VectorXd>& gaps, const Eigen::MatrixXd& df,
                const std::array<double, 2>& mix) {
               return detail::interaction_p_value({std::move(means), std::move(covariance)}, gaps,
                                                  df, mix_of(mix));
             });
}

}  // namespace crtcea::python
