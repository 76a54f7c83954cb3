// Carries out Eigen's elementwise assignments with loops that are quick to compile.
//
// Eigen builds an evaluator for each node of an expression, and a loop for each type of expression,
// though a matrix, a block, a view and their array forms are all read alike. Here an expression
// becomes a Tree that keeps only its operations and the steps of its operands, and like trees share
// one loop. The operations are Eigen's own functors, so the results are Eigen's. An expression with
// a node that is not listed here is left to Eigen. Only eigen.h includes this file.
#pragma once

#include <type_traits>

#define CONVEXIS_IN_LOOP __attribute__((always_inline))

namespace convexis::loops {

namespace internal = Eigen::internal;
using Eigen::Index;
using Packet = internal::packet_traits<double>::type;
inline constexpr Index kPacketSize = internal::packet_traits<double>::size;

// Trees give their value at place i of the inner loop and j of the outer. If kHasPackets, they also
// give the packet that starts there.

// How far an operand moves in memory with each turn of the inner loop.
enum class Step { kNone, kOne, kAny };

template <class T, Step kStep>
struct Operand {
  static constexpr bool kHasPackets = std::is_same_v<T, double> && kStep != Step::kAny;
  const T* data;
  Index inner;
  Index outer;
  CONVEXIS_IN_LOOP const T& at(Index i, Index j) const {
    return data[i * (kStep == Step::kAny ? inner : kStep == Step::kOne) + j * outer];
  }
  CONVEXIS_IN_LOOP Packet packet(Index i, Index j) const {
    if constexpr (kStep == Step::kOne) return internal::ploadu<Packet>(&at(i, j));
    return internal::pset1<Packet>(at(i, j));
  }
};

template <class T>
struct Constant {
  static constexpr bool kHasPackets = std::is_same_v<T, double>;
  T value;
  CONVEXIS_IN_LOOP T at(Index /*i*/, Index /*j*/) const { return value; }
  CONVEXIS_IN_LOOP Packet packet(Index /*i*/, Index /*j*/) const {
    return internal::pset1<Packet>(value);
  }
};

template <class T, class Op, class A>
struct Unary {
  static constexpr bool kHasPackets =
      std::is_same_v<T, double> && internal::functor_traits<Op>::PacketAccess && A::kHasPackets;
  Op op;
  A a;
  CONVEXIS_IN_LOOP T at(Index i, Index j) const { return op(a.at(i, j)); }
  CONVEXIS_IN_LOOP Packet packet(Index i, Index j) const { return op.packetOp(a.packet(i, j)); }
};

template <class T, class Op, class A, class B>
struct Binary {
  static constexpr bool kHasPackets = std::is_same_v<T, double> &&
                                      internal::functor_traits<Op>::PacketAccess &&
                                      A::kHasPackets && B::kHasPackets;
  A a;
  B b;
  CONVEXIS_IN_LOOP T at(Index i, Index j) const { return Op()(a.at(i, j), b.at(i, j)); }
  CONVEXIS_IN_LOOP Packet packet(Index i, Index j) const {
    return Op().packetOp(a.packet(i, j), b.packet(i, j));
  }
};

template <class T, class If, class Then, class Else>
struct Choice {
  static constexpr bool kHasPackets = false;
  If test;
  Then yes;
  Else no;
  CONVEXIS_IN_LOOP T at(Index i, Index j) const {
    return test.at(i, j) ? yes.at(i, j) : no.at(i, j);
  }
};

// Which loop, if any, counts the rows or the columns of an expression.
enum class Loop { kNone, kInner, kOuter };

// Flat<X, rows, columns>::of(x) is the Tree of the expression x, if kIsKnown.
template <class X, Loop kRows, Loop kCols,
          bool kInMemory = (internal::traits<X>::Flags & Eigen::DirectAccessBit) != 0>
struct Flat {
  static constexpr bool kIsKnown = false;
  using Tree = void;
};

template <class X, Loop kRows, Loop kCols>
using FlatPart = Flat<std::remove_cv_t<std::remove_reference_t<X>>, kRows, kCols>;

template <class X, Loop kRows, Loop kCols>
struct Flat<X, kRows, kCols, true> {
  static constexpr bool kIsKnown = true;
  // The loops along the two directions of storage.
  static constexpr Loop kNear = X::IsRowMajor ? kCols : kRows;
  static constexpr Loop kFar = X::IsRowMajor ? kRows : kCols;
  static constexpr Step kStep = kNear == Loop::kInner && X::InnerStrideAtCompileTime == 1
                                    ? Step::kOne
                                : kNear == Loop::kInner || kFar == Loop::kInner ? Step::kAny
                                                                                : Step::kNone;
  using Tree = Operand<typename X::Scalar, kStep>;
  static Tree of(const X& x) {
    Tree tree{x.data(), 0, 0};
    if constexpr (kNear != Loop::kNone) {
      (kNear == Loop::kInner ? tree.inner : tree.outer) = x.innerStride();
    }
    if constexpr (kFar != Loop::kNone) {
      (kFar == Loop::kInner ? tree.inner : tree.outer) = x.outerStride();
    }
    return tree;
  }
};

template <class T, class Plain, Loop kRows, Loop kCols>
struct Flat<Eigen::CwiseNullaryOp<internal::scalar_constant_op<T>, Plain>, kRows, kCols, false> {
  static constexpr bool kIsKnown = true;
  using Tree = Constant<std::remove_const_t<T>>;
  template <class X>
  static Tree of(const X& x) {
    return {x.functor()()};
  }
};

template <class Op, class A, Loop kRows, Loop kCols>
struct Flat<Eigen::CwiseUnaryOp<Op, A>, kRows, kCols, false> {
  using X = Eigen::CwiseUnaryOp<Op, A>;
  using Part = FlatPart<A, kRows, kCols>;
  static constexpr bool kIsKnown = Part::kIsKnown;
  using Tree = Unary<typename X::Scalar, Op, typename Part::Tree>;
  static Tree of(const X& x) { return {x.functor(), Part::of(x.nestedExpression())}; }
};

template <class Op, class A, class B, Loop kRows, Loop kCols>
struct Flat<Eigen::CwiseBinaryOp<Op, A, B>, kRows, kCols, false> {
  using X = Eigen::CwiseBinaryOp<Op, A, B>;
  using Left = FlatPart<A, kRows, kCols>;
  using Right = FlatPart<B, kRows, kCols>;
  static constexpr bool kHasNoState = std::is_empty_v<Op> && std::is_default_constructible_v<Op>;
  static constexpr bool kIsKnown = kHasNoState && Left::kIsKnown && Right::kIsKnown;
  using Tree = Binary<typename X::Scalar, Op, typename Left::Tree, typename Right::Tree>;
  static Tree of(const X& x) { return {Left::of(x.lhs()), Right::of(x.rhs())}; }
};

template <class If, class Then, class Else, Loop kRows, Loop kCols>
struct Flat<Eigen::Select<If, Then, Else>, kRows, kCols, false> {
  using X = Eigen::Select<If, Then, Else>;
  using Test = FlatPart<If, kRows, kCols>;
  using Yes = FlatPart<Then, kRows, kCols>;
  using No = FlatPart<Else, kRows, kCols>;
  static constexpr bool kIsKnown = Test::kIsKnown && Yes::kIsKnown && No::kIsKnown;
  using Tree =
      Choice<typename X::Scalar, typename Test::Tree, typename Yes::Tree, typename No::Tree>;
  static Tree of(const X& x) {
    return {Test::of(x.conditionMatrix()), Yes::of(x.thenMatrix()), No::of(x.elseMatrix())};
  }
};

// A node that changes only how the one below it is indexed.
template <class Part, bool kIsPlain = true>
struct Through {
  static constexpr bool kIsKnown = kIsPlain && Part::kIsKnown;
  using Tree = typename Part::Tree;
  template <class X>
  static Tree of(const X& x) {
    return Part::of(x.nestedExpression());
  }
};

template <class A, Loop kRows, Loop kCols>
struct Flat<Eigen::ArrayWrapper<A>, kRows, kCols, false> : Through<FlatPart<A, kRows, kCols>> {};

template <class A, Loop kRows, Loop kCols>
struct Flat<Eigen::MatrixWrapper<A>, kRows, kCols, false> : Through<FlatPart<A, kRows, kCols>> {};

template <class A, Loop kRows, Loop kCols>
struct Flat<Eigen::Transpose<A>, kRows, kCols, false> : Through<FlatPart<A, kCols, kRows>> {};

// A stored vector, repeated side by side. Eigen works out any other just once, before the loop.
template <class A, int kDown, int kAcross, Loop kRows, Loop kCols>
struct Flat<Eigen::Replicate<A, kDown, kAcross>, kRows, kCols, false>
    : Through<FlatPart<A, kDown == 1 ? kRows : Loop::kNone, kAcross == 1 ? kCols : Loop::kNone>,
              (A::Flags & Eigen::DirectAccessBit) != 0 &&
                  (kDown == 1 || A::RowsAtCompileTime == 1) &&
                  (kAcross == 1 || A::ColsAtCompileTime == 1)> {};

// A product with a diagonal matrix scales the rows or the columns.
template <class V, Loop kAlong, class A, Loop kRows, Loop kCols>
struct Scaled {
  using Scale = FlatPart<V, kAlong, Loop::kNone>;
  using Part = FlatPart<A, kRows, kCols>;
  static constexpr bool kIsKnown = V::ColsAtCompileTime == 1 && Scale::kIsKnown && Part::kIsKnown;
  using T = typename A::Scalar;
  using Tree =
      Binary<T, internal::scalar_product_op<T, T>, typename Scale::Tree, typename Part::Tree>;
};

template <class V, class A, Loop kRows, Loop kCols>
struct Flat<Eigen::Product<Eigen::DiagonalWrapper<V>, A, Eigen::LazyProduct>, kRows, kCols, false>
    : Scaled<V, kRows, A, kRows, kCols> {
  template <class X>
  static typename Flat::Tree of(const X& x) {
    return {Flat::Scale::of(x.lhs().diagonal()), Flat::Part::of(x.rhs())};
  }
};

template <class A, class V, Loop kRows, Loop kCols>
struct Flat<Eigen::Product<A, Eigen::DiagonalWrapper<V>, Eigen::LazyProduct>, kRows, kCols, false>
    : Scaled<V, kCols, A, kRows, kCols> {
  template <class X>
  static typename Flat::Tree of(const X& x) {
    return {Flat::Scale::of(x.rhs().diagonal()), Flat::Part::of(x.lhs())};
  }
};

template <class Assign, class To, class From>
__attribute__((noinline)) void run(const To& to_given, const From& from_given, Index inner,
                                   Index outer) {
  // A store could change the originals, for all that the compiler knows.
  const To to = to_given;
  const From from = from_given;
  using T = std::remove_const_t<std::remove_pointer_t<decltype(to.data)>>;
  const Assign assign{};
  for (Index j = 0; j < outer; ++j) {
    Index i = 0;
    if constexpr (To::kHasPackets && From::kHasPackets &&
                  internal::functor_traits<Assign>::PacketAccess) {
      for (; i + kPacketSize <= inner; i += kPacketSize) {
        assign.template assignPacket<Eigen::Unaligned>(const_cast<T*>(&to.at(i, j)),
                                                       from.packet(i, j));
      }
    }
    for (; i < inner; ++i) assign.assignCoeff(const_cast<T&>(to.at(i, j)), from.at(i, j));
  }
}

// The inner loop runs along a vector, and down the columns of a matrix.
template <class Dst, class X>
using FlatFor = FlatPart<X, Dst::RowsAtCompileTime == 1 ? Loop::kNone : Loop::kInner,
                         Dst::RowsAtCompileTime == 1   ? Loop::kInner
                         : Dst::ColsAtCompileTime == 1 ? Loop::kNone
                                                       : Loop::kOuter>;

template <class Assign>
inline constexpr bool kIsSwap = false;
template <class T>
inline constexpr bool kIsSwap<internal::swap_assign_op<T>> = true;

template <class Dst, class Src, class Assign>
inline constexpr bool kTakes = (Dst::Flags & Eigen::DirectAccessBit) != 0 &&
                               !kIsSwap<Assign> && FlatFor<Dst, Src>::kIsKnown;

}  // namespace convexis::loops

namespace Eigen::internal {

template <class Dst, class Src, class Assign>
struct Assignment<Dst, Src, Assign, Dense2Dense,
                  std::enable_if_t<convexis::loops::kTakes<Dst, Src, Assign>>> {
  static void run(Dst& dst, const Src& src, const Assign& /*assign*/) {
    namespace loops = convexis::loops;
#ifndef EIGEN_NO_DEBUG
    check_for_aliasing(dst, src);
#endif
    const Index rows = src.rows();
    const Index cols = src.cols();
    if constexpr (std::is_same_v<Assign, assign_op<typename Dst::Scalar, typename Src::Scalar>>) {
      if (dst.rows() != rows || dst.cols() != cols) dst.resize(rows, cols);
    }
    eigen_assert(dst.rows() == rows && dst.cols() == cols);
    // The diagonal of an empty matrix has no address to give.
    if (rows == 0 || cols == 0) return;
    constexpr bool kIsRow = Dst::RowsAtCompileTime == 1;
    loops::run<Assign>(loops::FlatFor<Dst, Dst>::of(dst), loops::FlatFor<Dst, Src>::of(src),
                       kIsRow ? cols : rows, kIsRow ? rows : cols);
  }
};

}  // namespace Eigen::internal
