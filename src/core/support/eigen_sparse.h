// Eigen's sparse Cholesky factorisation, as a system header for the reason given in eigen.h.
#pragma once

#pragma GCC system_header

#include <Eigen/SparseCholesky>
