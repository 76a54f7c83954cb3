// Eigen's dense core. Every file gets it from here.
#pragma once

// Eigen names vector types as template arguments, at which GCC warns in each instantiation. Eigen
// turns that warning off itself, but RcppEigen's copy does not. A compiler leaves the headers of an
// installed library to that library, so this says that Eigen is one.
#pragma GCC system_header

#include <Eigen/Core>

// What follows shortens the compilation and changes no result. It rests on the internals of Eigen
// 3.3 and 3.4, so any other version is used as it comes.
#if EIGEN_VERSION_AT_LEAST(3, 3, 0) && !EIGEN_VERSION_AT_LEAST(3, 4, 90)
#define CONVEXIS_KNOWN_EIGEN

#include "core/support/eigen_loops.h"

// Defined once, in eigen.cpp. Otherwise each assignment would hold its own code to allocate.
template <>
void Eigen::PlainObjectBase<Eigen::MatrixXd>::resize(Index rows, Index cols);
template <>
void Eigen::PlainObjectBase<Eigen::VectorXd>::resize(Index rows, Index cols);
#endif
