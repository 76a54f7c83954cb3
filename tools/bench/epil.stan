// Seizure counts with an effect for each patient. Every constant is kept.
data {
  int<lower=1> N;
  int<lower=1> J;
  int<lower=1> K;
  matrix[N, K] X;
  array[N] int<lower=1, upper=J> patient;
  array[N] int<lower=0> y;
}
parameters {
  vector[J] z;
  vector[K] b;
  real<lower=0> tau;
}
model {
  target += poisson_log_lpmf(y | X * b + tau * z[patient]);
  target += normal_lpdf(z | 0, 1) + normal_lpdf(b | 0, 10) + normal_lpdf(tau | 0, 1) + log(2);
}
