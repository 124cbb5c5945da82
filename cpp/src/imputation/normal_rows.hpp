#pragma once

#include <vector>

#include "imputation/model.hpp"

namespace crtcea::detail {

/// Every person's responses under one posterior draw, on the model's own scale. Those that are
/// missing start as draws from their conditional Normal distribution.
class NormalRows {
 public:
  NormalRows(const ImputationModel& model, const PatternSums& sums, const Draw& draw,
             Random& random);

  /// Some responses given all the others, for every person.
  struct Conditional {
    MatrixXd means;  ///< People × responses.
    MatrixXd covariance;
  };
  [[nodiscard]] Conditional conditional(const std::vector<int>& responses) const;
  /// The mean of the first of `unknown`, given every response that is not among them.
  [[nodiscard]] Eigen::ArrayXd expected(const std::vector<int>& unknown) const;

  /// Draws the missing responses again, given the observed ones and those in `settled`.
  void redraw(const std::vector<int>& settled, Random& random);

  /// Response a of a person.
  [[nodiscard]] double operator()(int row, int a) const {
    return means_(row, a) + residuals_(row, a);
  }
  /// Response a of every person, as an expression that is worked out only where it is read.
  [[nodiscard]] auto column(int a) const {
    return means_.col(a).head(residuals_.rows()).array() + residuals_.col(a).array();
  }
  void set(int row, int a, double value) { residuals_(row, a) = value - means_(row, a); }
  /// A cluster-level response of cluster i, which has no residual.
  [[nodiscard]] double of_cluster(int i, int a) const { return means_(model_->people() + i, a); }

 private:
  /// `intercepts` are responses × units.
  void add_to_means(const MatrixXd& intercepts, const std::vector<std::int32_t>& unit_of_row);
  void draw_residuals(const Pattern& pattern, Random& random);

  const ImputationModel* model_;
  const PatternSums* sums_;
  MatrixXd within_;     ///< Σ
  MatrixXd precision_;  ///< Σ⁻¹
  MatrixXd means_;      ///< X B + each level's b, for every row of the model.
  MatrixXd residuals_;  ///< People × person-level responses.
};

}  // namespace crtcea::detail
