// What the AVX2 forms of the kernels share. They are for x86-64 alone.
#pragma once

#include <immintrin.h>

#include "kernels/kernels.hpp"

#define DORY_AVX2 __attribute__((target("avx2,bmi,fma,popcnt")))

namespace dory::avx2 {

DORY_AVX2 inline __m256i load(const void* place) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(place));
}

DORY_AVX2 inline void store(void* place, __m256i value) {
  _mm256_storeu_si256(static_cast<__m256i*>(place), value);
}

}  // namespace dory::avx2
