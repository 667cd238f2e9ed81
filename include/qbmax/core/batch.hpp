#pragma once

// A Batch is several SIMD registers of doubles, worked on together because the line recurrence and
// Horner's rule are bound by latency. It is built on the vector extension of GCC and Clang, not on
// Eigen's arrays, which in 3.4 run `select`, `sin` and `cos` lane by lane and compile slowly.

#include <array>
#include <cmath>
#include <cstdint>

// It comes first, to silence GCC's false warnings in the headers below.
#include "qbmax/core/types.hpp"

#if defined(__AVX__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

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
#if defined(__AVX512F__) || defined(__aarch64__)
inline constexpr int vector_registers = 32;
#else
inline constexpr int vector_registers = 16;
#endif
/// Data that a program shares with the compiled library is padded for the widest register.
inline constexpr int most_lanes = 8;
inline constexpr int batch_depth = 4;
inline constexpr int batch_size = lanes * batch_depth;

/// One SIMD register, and the same register seen as integers.
using Pack [[gnu::vector_size(8 * lanes)]] = double;
using PackBits [[gnu::vector_size(8 * lanes)]] = std::uint64_t;

/// A Pack in a container, where its own type would lose the vector attribute.
struct Register {
  Pack pack;
};

constexpr Index round_up(Index count, Index multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

QBMAX_INLINE PackBits bits(Pack x) { return __builtin_bit_cast(PackBits, x); }
QBMAX_INLINE Pack from_bits(PackBits x) { return __builtin_bit_cast(Pack, x); }

QBMAX_INLINE Pack splat(double value) { return value - Pack{}; }

// A memcpy could alias anything, and would make a loop reload its bounds after each store.
using UnalignedPack [[gnu::vector_size(8 * lanes), gnu::aligned(8)]] = double;

QBMAX_INLINE Pack load_pack(const double* from) {
  return *reinterpret_cast<const UnalignedPack*>(from);
}
QBMAX_INLINE void store_pack(double* to, Pack pack) {
  *reinterpret_cast<UnalignedPack*>(to) = pack;
}

// std::sqrt sets errno, which keeps compilers from vectorising it.
QBMAX_INLINE Pack square_root(Pack x) {
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_pd(0xFF, x);
#elif defined(__AVX__)
  return _mm256_sqrt_pd(x);
#elif defined(__SSE2__)
  return _mm_sqrt_pd(x);
#elif defined(__aarch64__)
  return vsqrtq_f64(x);
#else
  return Pack{std::sqrt(x[0]), std::sqrt(x[1])};
#endif
}

// a·b + c and a·b − c. Where c is a product too, a compiler may fuse that one, and so double the
// wait in a recurrence.
#if defined(__AVX512F__)
QBMAX_INLINE Pack mul_add(Pack a, Pack b, Pack c) { return _mm512_fmadd_pd(a, b, c); }
#elif defined(__FMA__)
QBMAX_INLINE Pack mul_add(Pack a, Pack b, Pack c) { return _mm256_fmadd_pd(a, b, c); }
#elif defined(__aarch64__)
QBMAX_INLINE Pack mul_add(Pack a, Pack b, Pack c) { return vfmaq_f64(c, a, b); }
#else
QBMAX_INLINE Pack mul_add(Pack a, Pack b, Pack c) { return a * b + c; }
#endif
QBMAX_INLINE Pack mul_sub(Pack a, Pack b, Pack c) { return mul_add(a, b, -c); }

/// Lane by lane: `yes` where a < b, and `no` elsewhere.
QBMAX_INLINE Pack where_less(Pack a, Pack b, Pack yes, Pack no) { return a < b ? yes : no; }

// GCC makes a comparison and a blend of these, where AVX has one instruction. NEON's own would
// treat a NaN differently: here it gives b.
#if defined(__AVX512F__)
QBMAX_INLINE Pack minimum(Pack a, Pack b) { return _mm512_maskz_min_pd(0xFF, a, b); }
QBMAX_INLINE Pack maximum(Pack a, Pack b) { return _mm512_maskz_max_pd(0xFF, a, b); }
#elif defined(__AVX__)
QBMAX_INLINE Pack minimum(Pack a, Pack b) { return _mm256_min_pd(a, b); }
QBMAX_INLINE Pack maximum(Pack a, Pack b) { return _mm256_max_pd(a, b); }
#else
QBMAX_INLINE Pack minimum(Pack a, Pack b) { return a < b ? a : b; }
QBMAX_INLINE Pack maximum(Pack a, Pack b) { return a > b ? a : b; }
#endif

#if defined(__aarch64__)
QBMAX_INLINE Pack magnitude(Pack a) { return vabsq_f64(a); }
#else
QBMAX_INLINE Pack magnitude(Pack a) { return from_bits(bits(a) & (~PackBits{} >> 1U)); }
#endif

QBMAX_INLINE double sum(Pack pack) {
#if defined(__AVX512F__)
  const auto half = __builtin_shufflevector(pack, pack, 0, 1, 2, 3) +
                    __builtin_shufflevector(pack, pack, 4, 5, 6, 7);
#else
  const auto half = pack;
#endif
#if defined(__AVX__)
  const auto pair =
      __builtin_shufflevector(half, half, 0, 1) + __builtin_shufflevector(half, half, 2, 3);
#else
  const auto pair = half;
#endif
  return pair[0] + pair[1];
}

QBMAX_INLINE bool any_below(Pack pack, double bound) {
#if defined(__AVX512F__)
  return _mm512_cmp_pd_mask(pack, splat(bound), _CMP_LT_OQ) != 0;
#elif defined(__AVX__)
  return _mm256_movemask_pd(_mm256_cmp_pd(pack, splat(bound), _CMP_LT_OQ)) != 0;
#elif defined(__aarch64__)
  return vmaxvq_u32(vreinterpretq_u32_u64(vcltq_f64(pack, splat(bound)))) != 0;
#else
  return pack[0] < bound || pack[1] < bound;
#endif
}

template <int Count>
struct Packs;

template <int Count>
struct HalfOf {
  using type = Packs<Count / 2>;
};
template <>
struct HalfOf<2> {
  using type = Pack;
};

/// `Count` registers as two named halves. Unlike an array, these become plain variables early in a
/// compiler's pipeline, which makes both the build and the code faster.
template <int Count>
struct Packs {
  using Half = typename HalfOf<Count>::type;
  using In = const Packs&;
  static constexpr Index half_size = Count / 2 * lanes;

  Half low;
  Half high;

  Packs() = default;
  ~Packs() = default;
  // GCC makes a default copy in 16-byte pieces, which stalls the next full-width load.
  // NOLINTBEGIN(*-use-equals-default, *-self-assignment, cert-oop54-cpp)
  QBMAX_INLINE Packs(In other) : low(other.low), high(other.high) {}
  QBMAX_INLINE Packs& operator=(In other) {
    low = other.low;
    high = other.high;
    return *this;
  }
  // NOLINTEND(*-use-equals-default, *-self-assignment, cert-oop54-cpp)
  QBMAX_INLINE Packs(const Half& first, const Half& second) : low(first), high(second) {}
  // NOLINTNEXTLINE(*-explicit-*): numbers mix freely with batches
  QBMAX_INLINE Packs(double value) : low(filled(value)), high(filled(value)) {}

  QBMAX_INLINE static Packs load(const double* from) {
    if constexpr (Count == 2) {
      return {load_pack(from), load_pack(from + half_size)};
    } else {
      return {Half::load(from), Half::load(from + half_size)};
    }
  }
  QBMAX_INLINE void store(double* to) const {
    if constexpr (Count == 2) {
      store_pack(to, low);
      store_pack(to + half_size, high);
    } else {
      low.store(to);
      high.store(to + half_size);
    }
  }

  double operator[](Index lane) const { return (lane < half_size ? low : high)[lane % half_size]; }
  void set(Index lane, double value) {
    if constexpr (Count == 2) {
      (lane < half_size ? low : high)[lane % half_size] = value;
    } else {
      (lane < half_size ? low : high).set(lane % half_size, value);
    }
  }

  QBMAX_INLINE friend Packs operator+(In a, In b) { return {a.low + b.low, a.high + b.high}; }
  QBMAX_INLINE friend Packs operator-(In a, In b) { return {a.low - b.low, a.high - b.high}; }
  QBMAX_INLINE friend Packs operator*(In a, In b) { return {a.low * b.low, a.high * b.high}; }
  QBMAX_INLINE friend Packs operator/(In a, In b) { return {a.low / b.low, a.high / b.high}; }
  QBMAX_INLINE friend Packs operator-(In a) { return {-a.low, -a.high}; }
  QBMAX_INLINE friend Packs square_root(In a) { return {square_root(a.low), square_root(a.high)}; }
  QBMAX_INLINE friend Packs magnitude(In a) { return {magnitude(a.low), magnitude(a.high)}; }
  QBMAX_INLINE friend Packs minimum(In a, In b) {
    return {minimum(a.low, b.low), minimum(a.high, b.high)};
  }
  QBMAX_INLINE friend Packs maximum(In a, In b) {
    return {maximum(a.low, b.low), maximum(a.high, b.high)};
  }
  QBMAX_INLINE friend Packs mul_add(In a, In b, In c) {
    return {mul_add(a.low, b.low, c.low), mul_add(a.high, b.high, c.high)};
  }
  QBMAX_INLINE friend Packs mul_sub(In a, In b, In c) {
    return {mul_sub(a.low, b.low, c.low), mul_sub(a.high, b.high, c.high)};
  }
  QBMAX_INLINE friend Packs where_less(In a, In b, In yes, In no) {
    return {where_less(a.low, b.low, yes.low, no.low),
            where_less(a.high, b.high, yes.high, no.high)};
  }
  QBMAX_INLINE friend double sum(In a) { return sum(a.low + a.high); }
  QBMAX_INLINE friend bool any_below(In a, double bound) {
    return any_below(minimum(a.low, a.high), bound);
  }
  QBMAX_INLINE friend bool any_above(In a, double bound) {
    return any_below(-maximum(a.low, a.high), -bound);
  }

 private:
  QBMAX_INLINE static Half filled(double value) {
    if constexpr (Count == 2) {
      return splat(value);
    } else {
      return value;
    }
  }
};

using Batch = Packs<batch_depth>;

/// Applies a function of registers to each register of the batches.
template <class Function, std::same_as<Batch>... Batches>
QBMAX_INLINE Batch each_pack(const Function& function, const Batches&... batches) {
  return {{function(batches.low.low...), function(batches.low.high...)},
          {function(batches.high.low...), function(batches.high.high...)}};
}

/// Real and imaginary parts kept apart, so that a product needs no shuffle.
template <int Count>
struct ComplexPacks {
  using Real = Packs<Count>;

  Real re;
  Real im;

  ComplexPacks() = default;
  ~ComplexPacks() = default;
  // NOLINTBEGIN(*-use-equals-default, *-self-assignment, cert-oop54-cpp): as in Packs
  QBMAX_INLINE ComplexPacks(const ComplexPacks& other) : re(other.re), im(other.im) {}
  QBMAX_INLINE ComplexPacks& operator=(const ComplexPacks& other) {
    re = other.re;
    im = other.im;
    return *this;
  }
  // NOLINTEND(*-use-equals-default, *-self-assignment, cert-oop54-cpp)
  QBMAX_INLINE ComplexPacks(const Real& real, const Real& imaginary) : re(real), im(imaginary) {}
  // NOLINTNEXTLINE(*-explicit-*): numbers mix freely with batches
  QBMAX_INLINE ComplexPacks(Complex value) : re(value.real()), im(value.imag()) {}

  Complex operator[](Index lane) const { return {re[lane], im[lane]}; }
  void set(Index lane, Complex value) {
    re.set(lane, value.real());
    im.set(lane, value.imag());
  }

  using In = const ComplexPacks&;
  QBMAX_INLINE friend ComplexPacks operator+(In a, In b) { return {a.re + b.re, a.im + b.im}; }
  QBMAX_INLINE friend ComplexPacks operator-(In a, In b) { return {a.re - b.re, a.im - b.im}; }
  QBMAX_INLINE friend ComplexPacks operator-(In a) { return {-a.re, -a.im}; }
  QBMAX_INLINE friend ComplexPacks operator*(In a, const Real& b) { return {a.re * b, a.im * b}; }
  QBMAX_INLINE friend ComplexPacks operator*(In a, In b) {
    return {mul_sub(a.re, b.re, a.im * b.im), mul_add(a.re, b.im, a.im * b.re)};
  }
  QBMAX_INLINE friend ComplexPacks mul_add(In a, const Real& b, In c) {
    return {mul_add(a.re, b, c.re), mul_add(a.im, b, c.im)};
  }
  QBMAX_INLINE friend ComplexPacks mul_sub(In a, const Real& b, In c) {
    return {mul_sub(a.re, b, c.re), mul_sub(a.im, b, c.im)};
  }
  QBMAX_INLINE friend ComplexPacks mul_add(In a, In b, In c) {
    return {mul_sub(a.re, b.re, mul_sub(a.im, b.im, c.re)),
            mul_add(a.re, b.im, mul_add(a.im, b.re, c.im))};
  }
  QBMAX_INLINE friend ComplexPacks where_less(const Real& a, const Real& b, In yes, In no) {
    return {where_less(a, b, yes.re, no.re), where_less(a, b, yes.im, no.im)};
  }
  QBMAX_INLINE friend Complex sum(In a) { return {sum(a.re), sum(a.im)}; }
  /// |Re a| + |Im a|: within √2 of the modulus, with no root.
  QBMAX_INLINE friend Real magnitude(In a) { return magnitude(a.re) + magnitude(a.im); }
};

using ComplexBatch = ComplexPacks<batch_depth>;

template <RealOrComplex Scalar, int Count = batch_depth>
using BatchOf = std::conditional_t<is_complex<Scalar>, ComplexPacks<Count>, Packs<Count>>;

inline double magnitude(double a) { return std::abs(a); }
inline double magnitude(Complex a) { return std::abs(a.real()) + std::abs(a.imag()); }

/// A loop with many live values works on one slice of a batch at a time, so that they fit the
/// registers. AVX-512 and NEON have twice as many, and take a real batch whole.
template <RealOrComplex Scalar>
inline constexpr int slices = vector_registers == 32 && !is_complex<Scalar> ? 1 : 2;

template <int Slices, class Whole>
QBMAX_INLINE auto slice(const Whole& batch, [[maybe_unused]] int index) {
  if constexpr (Slices == 1) {
    return batch;
  } else if constexpr (std::same_as<Whole, Batch>) {
    return *(index == 0 ? &batch.low : &batch.high);
  } else {
    return ComplexPacks<batch_depth / 2>{slice<2>(batch.re, index), slice<2>(batch.im, index)};
  }
}

template <class Whole, class Part>
QBMAX_INLINE void set_slice(Whole& batch, [[maybe_unused]] int index, const Part& part) {
  if constexpr (std::same_as<Whole, Part>) {
    batch = part;
  } else if constexpr (std::same_as<Whole, Batch>) {
    *(index == 0 ? &batch.low : &batch.high) = part;
  } else {
    set_slice(batch.re, index, part.re);
    set_slice(batch.im, index, part.im);
  }
}

/// One point or direction in each lane.
template <int Dim>
using PointBatch = std::array<Batch, Dim>;

/// The dot product of a batch of vectors with another, or with a single Point.
template <std::size_t Dim, class Other>
QBMAX_INLINE Batch dot(const std::array<Batch, Dim>& a, const Other& b) {
  Batch result = a[0] * b[0];
  QBMAX_UNROLL
  for (int axis = 1; axis < static_cast<int>(Dim); ++axis)
    result = mul_add(a[axis], b[axis], result);
  return result;
}

}  // namespace qbmax::detail
