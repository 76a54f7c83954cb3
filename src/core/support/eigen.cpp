#include "core/support/eigen.h"

#ifdef CONVEXIS_KNOWN_EIGEN

template <>
void Eigen::PlainObjectBase<Eigen::MatrixXd>::resize(Index rows, Index cols) {
  eigen_assert(rows >= 0 && cols >= 0);
  Index size = 0;
  if (__builtin_mul_overflow(rows, cols, &size)) throw std::bad_alloc();
  m_storage.resize(size, rows, cols);
}

template <>
void Eigen::PlainObjectBase<Eigen::VectorXd>::resize(Index rows, Index cols) {
  eigen_assert(rows >= 0 && cols == 1);
  m_storage.resize(rows * cols, rows, cols);
}

#endif
