// The Gamma-Normal model for TMB, in crtcea's own parameters, for standardised data.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(cost);
  DATA_VECTOR(effect);
  DATA_IVECTOR(cluster);
  DATA_SCALAR(centre);
  PARAMETER(beta);
  PARAMETER(log_shape);
  PARAMETER(intercept);
  PARAMETER(alpha);
  PARAMETER(log_sigma);
  PARAMETER_VECTOR(cholesky);
  PARAMETER_VECTOR(z1);
  PARAMETER_VECTOR(z2);

  const Type shape = exp(log_shape);
  const Type sigma = exp(log_sigma);
  const vector<Type> mean = beta + cholesky[0] * z1;
  const vector<Type> log_mean = log(mean);
  const vector<Type> level = intercept + cholesky[1] * z1 + cholesky[2] * z2;

  // Whatever is the same for every row stays out of the loop, as a careful user would have it.
  Type total = dnorm(z1, Type(0), Type(1), true).sum() + dnorm(z2, Type(0), Type(1), true).sum();
  total += Type(cost.size()) * (shape * log_shape - lgamma(shape) - log_sigma - log(2 * M_PI) / 2);
  total += (shape - 1) * log(cost).sum();
  for (int row = 0; row < cost.size(); ++row) {
    const int i = cluster[row];
    const Type residual = (effect[row] - level[i] - alpha * (cost[row] - centre)) / sigma;
    total -= shape * (log_mean[i] + cost[row] / mean[i]) + residual * residual / 2;
  }

  Type mean_effect = intercept + alpha * (beta - centre);
  ADREPORT(beta);
  ADREPORT(mean_effect);
  return -total;
}
