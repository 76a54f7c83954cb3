// Eigen's dense core. Every file gets it from here.
#pragma once

// Eigen names vector types as template arguments, at which GCC warns in each instantiation. Eigen
// turns that warning off itself, but RcppEigen's copy does not. A compiler leaves the headers of an
// installed library to that library, so this says that Eigen is one.
#pragma GCC system_header

#include <Eigen/Core>
