#include <pybind11/eigen.h>

#include <algorithm>
#include <set>
#include <utility>

#include "arrays.hpp"
#include "inference/standardised.hpp"
#include "numeric/student.hpp"

namespace crtcea::python {
namespace {

/// Every imputation's `StandardisedMeans`, a row each. Python would be slow to read them one by
/// one.
struct StackedMeans {
  explicit StackedMeans(const std::vector<detail::StandardisedMeans>& all) {
    const auto count = std::ssize(all);
    const detail::StandardisedMeans& first = all.front();
    const auto contrasts = std::ssize(first.contrast_df[0]);
    means.resize(count, first.means.size());
    covariances.resize(count, first.covariance.size());
    df.resize(count, 2 * first.df[0].size());
    contrast_df.resize(count, 2 * contrasts);
    for (Eigen::Index k = 0; k < count; ++k) {
      std::copy_n(all[k].means.data(), means.cols(), means.row(k).data());
      std::copy_n(all[k].covariance.data(), covariances.cols(), covariances.row(k).data());
      for (const int outcome : {0, 1}) {
        const Eigen::MatrixXd& own = all[k].df[outcome];
        std::copy_n(own.data(), own.size(), &df(k, outcome * own.size()));
        for (Eigen::Index c = 0; c < contrasts; ++c) {
          contrast_df(k, outcome * contrasts + c) = all[k].contrast_df[outcome][c];
        }
        for (const auto [arm, place] : all[k].aliased[outcome])
          aliased[outcome].emplace(arm, place);
      }
    }
  }

  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  Rows means;
  Rows covariances;
  Rows df;
  Rows contrast_df;
  std::array<std::set<std::pair<int, int>>, 2> aliased;  ///< In any imputation.
};

}  // namespace

void bind_inference(py::module_& module) {
  using detail::Completed;
  module.def("student_probability", py::vectorize(detail::student_probability), py::arg("t"),
             py::arg("df"));
  module.def("student_reach", py::vectorize(detail::student_reach), py::arg("confidence"),
             py::arg("df"));
  py::class_<Term>(module, "Term")
      .def(py::init<int, double>(), py::arg("variable"), py::arg("weight"));
  py::class_<detail::VisitDeparture>(module, "VisitDeparture")
      .def(py::init<int, std::vector<Term>, double, double>(), py::arg("arm"), py::arg("items"),
           py::arg("scale"), py::arg("shift"));
  py::class_<detail::TameScale>(module, "TameScale")
      .def("__call__", &detail::TameScale::operator());
  py::class_<Completed>(module, "Completed")
      .def(py::init([](const Imputations& imputations, std::vector<Term> cost,
                       std::vector<Term> effect, std::vector<int> cost_covariates,
                       std::vector<int> effect_covariates, std::pair<double, double> discount,
                       std::vector<detail::VisitDeparture> departures,
                       std::vector<std::vector<double>> unanalysed,
                       std::vector<std::vector<double>> known_costs, std::vector<int> subgroups,
                       bool tame, double horizon) {
             return Completed(imputations,
                              {std::move(cost),
                               std::move(effect),
                               std::move(cost_covariates),
                               std::move(effect_covariates),
                               {},
                               {},
                               discount.first,
                               discount.second},
                              {std::move(unanalysed), std::move(known_costs), std::move(subgroups),
                               std::move(departures), tame, horizon});
           }),
           py::arg("imputations"), py::arg("cost"), py::arg("effect"), py::arg("cost_covariates"),
           py::arg("effect_covariates"), py::arg("discount"), py::arg("departures"),
           py::arg("unanalysed"), py::arg("known_costs"), py::arg("subgroups"), py::arg("tame"),
           py::arg("horizon") = detail::kNever)
      .def("tame_scales", &Completed::tame_scales)
      .def("totals", [](const Completed& data, int arm, int k) {
        if (arm < 0 || arm >= data.arms() || k < 0 || k >= data.versions(arm))
          throw py::index_error();
        const detail::CompletedArm values = data.arm(arm, k);
        return std::pair(data.total(values, arm, 0), data.total(values, arm, 1));
      });
  py::class_<StackedMeans>(module, "StandardisedMeans")
      .def_readonly("means", &StackedMeans::means)
      .def_readonly("covariances", &StackedMeans::covariances)
      .def_readonly("df", &StackedMeans::df)
      .def_readonly("contrast_df", &StackedMeans::contrast_df)
      .def_readonly("aliased", &StackedMeans::aliased);
  py::class_<detail::ModelFits>(module, "ModelFits")
      .def(py::init<Completed, const FitOptions&>(), py::arg("completed"), py::arg("options"))
      .def(
          "finish",
          [](detail::ModelFits& fits, int threads, const py::object& progress) {
            const RunControl control = run_control(threads, progress);
            const py::gil_scoped_release released;
            return fits.finish(control);
          },
          py::arg("threads"), py::arg("progress"));
  module.def(
      "standardised_means",
      [](const Completed& data, bool by_cluster, bool common_slopes, bool small_sample,
         std::vector<double> population_weights, std::vector<Eigen::VectorXd> contrasts,
         int threads, const py::object& progress, detail::ModelFits* beside) {
        const RunControl control = run_control(threads, progress);
        const py::gil_scoped_release released;
        return StackedMeans(
            standardised_means(data,
                               {by_cluster, common_slopes, small_sample,
                                std::move(population_weights), std::move(contrasts)},
                               control, beside));
      },
      py::arg("completed"), py::arg("by_cluster"), py::arg("common_slopes"),
      py::arg("small_sample"), py::arg("population_weights"), py::arg("contrasts"),
      py::arg("threads"), py::arg("progress"), py::arg("beside") = py::none());
}

}  // namespace crtcea::python
