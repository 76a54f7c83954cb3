// Group means with unit noise, as the negative of their joint log density.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  DATA_INTEGER(has_prior);
  PARAMETER(mu);
  PARAMETER_VECTOR(u);
  PARAMETER(log_tau);
  Type total = dnorm(u, mu, exp(log_tau), true).sum() + dnorm(y, u, Type(1), true).sum();
  if (has_prior == 1) {
    total += dnorm(mu, Type(0), Type(5), true) + dnorm(log_tau, Type(0), Type(0.3), true);
  }
  return -total;
}
