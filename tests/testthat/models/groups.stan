// Group means with unit noise, beside independent parameters of each kind of bound. Every factor
// is normalised, so the evidence is that of y, times the share of b that is not rejected.
data {
  int<lower=1> J;
  vector[J] y;
  int<lower=0, upper=1> has_simplex;
  int<lower=0, upper=1> drops_constant;
  real most_b;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[J] z;
  real<lower=-1, upper=3> b;
  real<upper=2> c;
  array[2] vector<lower=0>[2] a;
  array[has_simplex] simplex[3] w;
  array[has_simplex] cholesky_factor_corr[2] L;
}
transformed parameters {
  vector[J] theta = mu + tau * z;
}
model {
  if (b > most_b) reject("b is too large");
  if (drops_constant) mu ~ normal(0, 5);
  else target += normal_lpdf(mu | 0, 5);
  target += gamma_lpdf(tau | 4, 4) + normal_lpdf(z | 0, 1) + normal_lpdf(y | theta, 1);
  target += beta_lpdf((b + 1) / 4 | 3, 3) - log(4) + gamma_lpdf(2 - c | 5, 1);
  for (i in 1:2) for (j in 1:2) target += gamma_lpdf(a[i, j] | 10 * i + j, 1);
  for (s in 1:has_simplex) {
    target += dirichlet_lpdf(w[s] | [3, 5, 2]') + beta_lpdf((L[s, 2, 1] + 1) / 2 | 6, 2) - log(2);
  }
}
generated quantities {
  real y_new = normal_rng(mu, 1);
}
