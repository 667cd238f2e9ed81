#pragma once

// A Batch is several SIMD registers of doubles, worked on together because the line recurrence and
// Horner's rule are bound by latency. It is built on the vector extension of GCC and Clang, not on
// Eigen's arrays, which in 3.4 run `select`, `sin` and `cos` lane by lane and compile slowly.

#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>

#ifdef __SSE2__
#include <immintrin.h>
#endif

#include "qbmax/core/types.hpp"

#define QBMAX_INLINE [[gnu::always_inline]] inline
#define QBMAX_UNROLL _Pragma("GCC unroll 16")

namespace qbmax::detail {

#if defined(__AVX512F__)
inline constexpr int lanes = 8;
#elif defined(__AVX__)
inline constexpr int lanes = 4;
#else
inline constexpr int lanes = 2;
#endif
inline constexpr int batch_depth = 4;
inline constexpr int batch_size = lanes * batch_depth;

/// One SIMD register, and the same register seen as integers.
using Pack [[gnu::vector_size(8 * lanes)]] = double;
using PackBits [[gnu::vector_size(8 * lanes)]] = std::uint64_t;

constexpr Index round_up(Index count, Index multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

QBMAX_INLINE Pack splat(double value) { return value - Pack{}; }

QBMAX_INLINE Pack load_pack(const double* from) {
  Pack pack;
  std::memcpy(&pack, from, sizeof pack);
  return pack;
}

QBMAX_INLINE void store_pack(double* to, Pack pack) { std::memcpy(to, &pack, sizeof pack); }

// std::sqrt sets errno, which keeps compilers from vectorising it.
QBMAX_INLINE Pack sqrt_pack(Pack x) {
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_pd(0xFF, x);
#elif defined(__AVX__)
  return _mm256_sqrt_pd(x);
#elif defined(__SSE2__)
  return _mm_sqrt_pd(x);
#else
  return Pack{std::sqrt(x[0]), std::sqrt(x[1])};
#endif
}

struct Batch {
  Pack pack[batch_depth];  // NOLINT(*-avoid-c-arrays): std::array would drop the vector attribute

  Batch() = default;
  QBMAX_INLINE Batch(double value) {  // NOLINT(*-explicit-*): numbers mix freely with batches
    QBMAX_UNROLL for (Pack& part : pack) part = splat(value);
  }

  QBMAX_INLINE static Batch load(const double* from) {
    Batch result;
    QBMAX_UNROLL for (Index i = 0; i < batch_depth; ++i) result.pack[i] =
        load_pack(from + i * lanes);
    return result;
  }
  QBMAX_INLINE void store(double* to) const {
    QBMAX_UNROLL for (Index i = 0; i < batch_depth; ++i) store_pack(to + i * lanes, pack[i]);
  }

  double operator[](Index i) const { return pack[i / lanes][i % lanes]; }
  void set(Index i, double value) { pack[i / lanes][i % lanes] = value; }
};

// The body of a function that applies one expression to each register i of its arguments.
#define QBMAX_EACH_PACK(expression)                                                 \
  Batch result;                                                                     \
  QBMAX_UNROLL for (int i = 0; i < batch_depth; ++i) result.pack[i] = (expression); \
  return result

QBMAX_INLINE Batch operator+(const Batch& a, const Batch& b) {
  QBMAX_EACH_PACK(a.pack[i] + b.pack[i]);
}
QBMAX_INLINE Batch operator-(const Batch& a, const Batch& b) {
  QBMAX_EACH_PACK(a.pack[i] - b.pack[i]);
}
QBMAX_INLINE Batch operator*(const Batch& a, const Batch& b) {
  QBMAX_EACH_PACK(a.pack[i] * b.pack[i]);
}
QBMAX_INLINE Batch operator/(const Batch& a, const Batch& b) {
  QBMAX_EACH_PACK(a.pack[i] / b.pack[i]);
}
QBMAX_INLINE Batch operator-(const Batch& a) { QBMAX_EACH_PACK(-a.pack[i]); }
QBMAX_INLINE Batch square_root(const Batch& a) { QBMAX_EACH_PACK(sqrt_pack(a.pack[i])); }

/// a·b + c, in one expression because Clang fuses no further.
QBMAX_INLINE Batch mul_add(const Batch& a, const Batch& b, const Batch& c) {
  QBMAX_EACH_PACK(a.pack[i] * b.pack[i] + c.pack[i]);
}

/// a·b − c.
QBMAX_INLINE Batch mul_sub(const Batch& a, const Batch& b, const Batch& c) {
  QBMAX_EACH_PACK(a.pack[i] * b.pack[i] - c.pack[i]);
}

/// Lane by lane: `yes` where a < b, and `no` elsewhere.
QBMAX_INLINE Batch where_less(const Batch& a, const Batch& b, const Batch& yes, const Batch& no) {
  QBMAX_EACH_PACK(a.pack[i] < b.pack[i] ? yes.pack[i] : no.pack[i]);
}

#undef QBMAX_EACH_PACK

QBMAX_INLINE Batch minimum(const Batch& a, const Batch& b) { return where_less(a, b, a, b); }
QBMAX_INLINE Batch maximum(const Batch& a, const Batch& b) { return where_less(b, a, a, b); }

QBMAX_INLINE double sum(Pack pack) {
  double total = pack[0];
  QBMAX_UNROLL for (int lane = 1; lane < lanes; ++lane) total += pack[lane];
  return total;
}

QBMAX_INLINE double sum(const Batch& a) {
  Pack total = a.pack[0];
  QBMAX_UNROLL for (int i = 1; i < batch_depth; ++i) total += a.pack[i];
  return sum(total);
}

QBMAX_INLINE double smallest(const Batch& a) {
  Pack least = a.pack[0];
  QBMAX_UNROLL for (int i = 1; i < batch_depth; ++i) least = a.pack[i] < least ? a.pack[i] : least;
  double result = least[0];
  QBMAX_UNROLL for (int lane = 1; lane < lanes; ++lane) result = std::min(result, least[lane]);
  return result;
}

QBMAX_INLINE double largest(const Batch& a) { return -smallest(-a); }

/// Real and imaginary parts kept apart, so that a product needs no shuffle.
struct ComplexBatch {
  Batch re;
  Batch im;

  ComplexBatch() = default;
  QBMAX_INLINE ComplexBatch(const Batch& real, const Batch& imaginary) : re(real), im(imaginary) {}
  // NOLINTNEXTLINE(*-explicit-*): numbers mix freely with batches
  QBMAX_INLINE ComplexBatch(Complex value) : re(value.real()), im(value.imag()) {}

  Complex operator[](Index i) const { return {re[i], im[i]}; }
  void set(Index i, Complex value) {
    re.set(i, value.real());
    im.set(i, value.imag());
  }
};

template <RealOrComplex Scalar>
using BatchOf = std::conditional_t<is_complex<Scalar>, ComplexBatch, Batch>;

QBMAX_INLINE ComplexBatch operator+(const ComplexBatch& a, const ComplexBatch& b) {
  return {a.re + b.re, a.im + b.im};
}
QBMAX_INLINE ComplexBatch operator-(const ComplexBatch& a, const ComplexBatch& b) {
  return {a.re - b.re, a.im - b.im};
}
QBMAX_INLINE ComplexBatch operator-(const ComplexBatch& a) { return {-a.re, -a.im}; }
QBMAX_INLINE ComplexBatch operator*(const ComplexBatch& a, const Batch& b) {
  return {a.re * b, a.im * b};
}
QBMAX_INLINE ComplexBatch operator*(const ComplexBatch& a, const ComplexBatch& b) {
  return {mul_sub(a.re, b.re, a.im * b.im), mul_add(a.re, b.im, a.im * b.re)};
}
QBMAX_INLINE ComplexBatch mul_add(const ComplexBatch& a, const Batch& b, const ComplexBatch& c) {
  return {mul_add(a.re, b, c.re), mul_add(a.im, b, c.im)};
}
QBMAX_INLINE ComplexBatch mul_sub(const ComplexBatch& a, const Batch& b, const ComplexBatch& c) {
  return {mul_sub(a.re, b, c.re), mul_sub(a.im, b, c.im)};
}
QBMAX_INLINE ComplexBatch mul_add(const ComplexBatch& a, const ComplexBatch& b,
                                  const ComplexBatch& c) {
  return {mul_sub(a.re, b.re, mul_sub(a.im, b.im, c.re)),
          mul_add(a.re, b.im, mul_add(a.im, b.re, c.im))};
}
QBMAX_INLINE ComplexBatch where_less(const Batch& a, const Batch& b, const ComplexBatch& yes,
                                     const ComplexBatch& no) {
  return {where_less(a, b, yes.re, no.re), where_less(a, b, yes.im, no.im)};
}
QBMAX_INLINE Complex sum(const ComplexBatch& a) { return {sum(a.re), sum(a.im)}; }

/// |a|, or |Re a| + |Im a|: within √2 of the modulus, with no root.
QBMAX_INLINE Batch magnitude(const Batch& a) { return maximum(a, -a); }
QBMAX_INLINE Batch magnitude(const ComplexBatch& a) { return magnitude(a.re) + magnitude(a.im); }
inline double magnitude(double a) { return std::abs(a); }
inline double magnitude(Complex a) { return std::abs(a.real()) + std::abs(a.imag()); }

/// One point or direction in each lane.
template <int Dim>
using PointBatch = std::array<Batch, Dim>;

/// The dot product of a batch of vectors with another, or with a single Point.
template <std::size_t Dim, class Other>
QBMAX_INLINE Batch dot(const std::array<Batch, Dim>& a, const Other& b) {
  Batch result = a[0] * b[0];
  QBMAX_UNROLL for (int axis = 1; axis < static_cast<int>(Dim); ++axis) result =
      mul_add(a[axis], b[axis], result);
  return result;
}

}  // namespace qbmax::detail
