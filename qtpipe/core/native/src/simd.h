// Eight doubles as one value, made of the widest registers that this build may use.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace qtpipe {

using Index = std::ptrdiff_t;

#if defined(__AVX512F__)
constexpr Index kWidth = 8;
#elif defined(__AVX__)
constexpr Index kWidth = 4;
#else
constexpr Index kWidth = 2;
#endif
constexpr Index kLanes = 8;
constexpr Index kParts = kLanes / kWidth;

using Register = double __attribute__((vector_size(8 * kWidth), may_alias));
using Narrow = std::uint16_t __attribute__((vector_size(2 * kWidth)));
using Whole = std::int32_t __attribute__((vector_size(4 * kWidth)));

#define QT_INLINE inline __attribute__((always_inline))
#define QT_UNROLL _Pragma("GCC unroll 16")

struct alignas(64) Vec {
  Register part[kParts];
};

template <class Function>
QT_INLINE Vec each_part(Function function) {
  Vec result;
  QT_UNROLL for (Index i = 0; i < kParts; ++i) result.part[i] = function(i);
  return result;
}

QT_INLINE Vec operator+(const Vec& a, const Vec& b) {
  return each_part([&](Index i) { return a.part[i] + b.part[i]; });
}
QT_INLINE Vec operator-(const Vec& a, const Vec& b) {
  return each_part([&](Index i) { return a.part[i] - b.part[i]; });
}
QT_INLINE Vec operator*(const Vec& a, const Vec& b) {
  return each_part([&](Index i) { return a.part[i] * b.part[i]; });
}
QT_INLINE Vec operator*(double a, const Vec& b) {
  return each_part([&](Index i) { return a * b.part[i]; });
}
QT_INLINE Vec reciprocal(const Vec& a) {
  return each_part([&](Index i) { return 1.0 / a.part[i]; });
}
QT_INLINE Vec at_least(const Vec& a, double floor) {
  const Register least = Register{} + floor;
  return each_part([&](Index i) { return a.part[i] > least ? a.part[i] : least; });
}

// (real + i imag) times four complex numbers, each with its two parts side by side.
QT_INLINE Vec times(double real, double imag, const Vec& a) {
  return each_part([&](Index i) {
    Register swapped{}, signs{};
    QT_UNROLL for (Index j = 0; j < kWidth; ++j) swapped[j] = a.part[i][j ^ 1],
                                                 signs[j] = j % 2 ? 1 : -1;
    return real * a.part[i] + imag * signs * swapped;
  });
}

QT_INLINE Vec load(const double* source) {
  return each_part([&](Index i) {
    Register value;
    std::memcpy(&value, source + i * kWidth, sizeof value);
    return value;
  });
}
QT_INLINE Vec load(const std::uint16_t* source) {
  return each_part([&](Index i) {
    Narrow value;
    std::memcpy(&value, source + i * kWidth, sizeof value);
    return __builtin_convertvector(__builtin_convertvector(value, Whole), Register);
  });
}
QT_INLINE void store(double* target, const Vec& value) {
  QT_UNROLL for (Index i = 0; i < kParts; ++i) {
    const Register part = value.part[i];
    std::memcpy(target + i * kWidth, &part, sizeof part);
  }
}
QT_INLINE double lane(const Vec& a, Index i) { return a.part[i / kWidth][i % kWidth]; }
QT_INLINE double sum(const Vec& a) {
  return ((lane(a, 0) + lane(a, 4)) + (lane(a, 2) + lane(a, 6))) +
         ((lane(a, 1) + lane(a, 5)) + (lane(a, 3) + lane(a, 7)));
}

constexpr Index padded(Index size) { return (size + kLanes - 1) / kLanes * kLanes; }

// Zeroed, aligned doubles, a whole number of vectors long.
class Buffer {
 public:
  explicit Buffer(Index size = 0) : vectors_(static_cast<std::size_t>(padded(size) / kLanes)) {}
  double* data() { return reinterpret_cast<double*>(vectors_.data()); }
  const double* data() const { return reinterpret_cast<const double*>(vectors_.data()); }
  Vec* vectors() { return vectors_.data(); }
  Index size() const { return static_cast<Index>(vectors_.size()) * kLanes; }
  double& operator[](Index i) { return data()[i]; }
  double operator[](Index i) const { return data()[i]; }

 private:
  std::vector<Vec> vectors_;
};

// `size` is a multiple of the lanes.
inline double dot(const double* a, const double* b, Index size) {
  Vec first{}, second{};
  Index i = 0;
  for (; i + 2 * kLanes <= size; i += 2 * kLanes) {
    first = first + load(a + i) * load(b + i);
    second = second + load(a + i + kLanes) * load(b + i + kLanes);
  }
  if (i < size) first = first + load(a + i) * load(b + i);
  return sum(first + second);
}
inline double dot(const Buffer& a, const Buffer& b) { return dot(a.data(), b.data(), a.size()); }

// target = keep * target + amount * source
inline void blend(Buffer& target, double keep, double amount, const Buffer& source) {
  double* out = target.data();
  const double* in = source.data();
  for (Index i = 0, size = target.size(); i < size; i += kLanes)
    store(out + i, keep * load(out + i) + amount * load(in + i));
}

}  // namespace qtpipe
