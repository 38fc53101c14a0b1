/* HPTT's complex functions take their scalars by value, so both forms of the complex types must be passed alike. */
#include "check.h"
#include <hptt.h>
#include <string.h>

/* (2 + 3i) conj(A) + iB, for A = [1 + 2i, 3 + 4i] and B = [5 + 6i, 7 + 8i], worked out by hand. */
#define CHECK_FUNCTION(function, real, complex_type)                                                   \
    {                                                                                                  \
        const real given[] = {2, 3, 0, 1, 1, 2, 3, 4, 5, 6, 7, 8}, expected[] = {2, 4, 10, 8};         \
        const int perm[] = {1, 0}, size[] = {1, 2};                                                    \
        complex_type all[6];                                                                           \
        memcpy(all, given, sizeof given);                                                              \
        function(perm, 2, all[0], true, all + 2, size, NULL, all[1], all + 4, NULL, 1, 0);             \
        CHECK(memcmp(all + 4, expected, sizeof expected) == 0);                                        \
    }

int main(void) {
    CHECK_FUNCTION(cTensorTranspose, float, ttc_float_complex)
    CHECK_FUNCTION(zTensorTranspose, double, ttc_double_complex)
    return 0;
}
