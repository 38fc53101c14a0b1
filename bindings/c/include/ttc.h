/* ttc: B = alpha * perm(A) + beta * B, fast. This header is C99.
 *
 *   int64_t perm[] = {1, 0}, size[] = {300, 200};
 *   ttc_problem problem = ttc_problem_default();
 *   problem.rank = 2, problem.perm = perm, problem.size = size;
 *   if (ttc_run(&problem, a, b)) puts(ttc_last_error());
 */
#ifndef TTC_H
#define TTC_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* After any error but TTC_ERROR_INTERNAL, nothing has been written to B. */
typedef enum ttc_status {
    TTC_OK,
    TTC_ERROR_NULL,     /* a pointer is null */
    TTC_ERROR_ARGUMENT, /* a field of the problem is invalid, or a tensor is not aligned for its type */
    TTC_ERROR_OVERLAP,  /* A and B share a byte, or a bounded search cannot rule that out */
    TTC_ERROR_TUNING,   /* the tuning file is missing or malformed */
    TTC_ERROR_ISA,      /* the variable TTC_ISA cannot be honoured */
    TTC_ERROR_INTERNAL, /* a bug in ttc */
    TTC_ERROR_MEMORY    /* there is no memory for the scratch of a call in place */
} ttc_status;

/* Every type moves to itself. These pairs also take alpha, beta and conj:
 *   F32 or F64 to either; C32 or C64 to either; F32 to C32; F64 to C64;
 *   F16 or BF16 to itself or to F32, and F32 to them; F16 to F64, and back;
 *   U8, I8, U16, I16 or I32 to F32; U8 to F16; any integer to F64;
 *   any SWAPPED type, whose bytes are in the other order than this machine's, to F32 or F64;
 *   F32 to U8, U16 or I16, rounded to nearest even and saturated, with NaN as 0. */
typedef enum ttc_type {
    TTC_F32,
    TTC_F64,
    TTC_C32, /* two floats */
    TTC_C64, /* two doubles */
    TTC_F16,
    TTC_BF16,
    TTC_U8,
    TTC_I8,
    TTC_U16,
    TTC_I16,
    TTC_I32,
    TTC_BYTES, /* anything of element_size bytes */
    TTC_U32,
    TTC_I64,
    TTC_U64,
    TTC_SWAPPED_I16,
    TTC_SWAPPED_U16,
    TTC_SWAPPED_I32,
    TTC_SWAPPED_F32,
    TTC_SWAPPED_F64
} ttc_type;

/* Start from ttc_problem_default(). Each list has `rank` items, and is copied into the plan. */
typedef struct ttc_problem {
    int64_t rank;             /* 0 to 64 */
    const int64_t *perm;      /* axis k of B is axis perm[k] of A */
    const int64_t *size;      /* A's extents */
    const int64_t *a_strides; /* in elements; may be negative or 0; NULL is dense */
    const int64_t *b_strides; /* in B's axis order; may be negative; NULL is dense */
    int row_major;            /* in a dense tensor the last axis has stride 1, not the first */
    ttc_type a_type;          /* default TTC_F32 */
    ttc_type b_type;          /* default TTC_F32 */
    int conj;                 /* conjugate A */
    int64_t element_size;     /* for TTC_BYTES */
    double alpha[2];          /* the real and the imaginary part; default 1 */
    double beta[2];           /* default 0, with which B is not read */
    int64_t threads;          /* at most this many; default 0: RAYON_NUM_THREADS, OMP_NUM_THREADS or the cores */
    const char *tuning_file;  /* a UTF-8 path that must exist, or NULL */
} ttc_problem;

/* A transposition that is ready to run. Any number of threads may run one plan at once. */
typedef struct ttc_plan ttc_plan;

ttc_problem ttc_problem_default(void);

/* Runs a problem, and keeps no plan: a new shape is moved at once, and one that comes back often is planned and
 * remembered. `a` and `b` are as for ttc_plan_run. A tuning file is read on every call. */
ttc_status ttc_run(const ttc_problem *problem, const void *a, void *b);

/* Where a byte has its first element: in its low bits, or in its high ones. */
typedef enum ttc_bit_order { TTC_BITS_LITTLE = 1, TTC_BITS_BIG } ttc_bit_order;

/* Permutes elements of 1, 2 or 4 bits, which `size` counts. The axis of stride 1 is packed, and each of its rows starts at
 * a new byte. The bits that fill a row of A are ignored, and those of B are 0. Both tensors are dense, and have just these
 * numbers of bytes. The problem's types are ignored, and it has no strides, no scalars and no tuning file. */
ttc_status ttc_run_packed(const ttc_problem *problem, int bits, ttc_bit_order order, const void *a, int64_t a_bytes,
                          void *b, int64_t b_bytes);

/* Sets *plan to a new plan, or on an error to NULL. */
ttc_status ttc_plan_create(ttc_plan **plan, const ttc_problem *problem);

/* The same, but it first times candidates for about this long, on buffers of its own, and keeps the fastest. */
ttc_status ttc_plan_measure(ttc_plan **plan, const ttc_problem *problem, double seconds);

/* `a` and `b` point to the elements whose indices are all 0. What lies between A's elements may be
 * read; what lies between B's is never touched. They may be any two sections of one array that share no element.
 * An empty tensor may be NULL. */
ttc_status ttc_plan_run(const ttc_plan *plan, const void *a, void *b);

/* The same with other scalars than the problem's. Each is a real and an imaginary part. */
ttc_status ttc_plan_run_scaled(const ttc_plan *plan, const double alpha[2], const void *a, const double beta[2], void *b);

/* Runs with B in A's memory. They have one type. Either both are dense, or B has A's extents and strides.
 * A beta needs the second. What lies between the elements is never touched. */
ttc_status ttc_plan_run_in_place(const ttc_plan *plan, void *data);

/* Sets *text to a description, for people, of what a run on this thread would do now. It lives as long as the plan. */
ttc_status ttc_plan_explain(const ttc_plan *plan, const char **text);

/* NULL is allowed. */
void ttc_plan_destroy(ttc_plan *plan);

/* The message of this thread's last error, which lives until its next one. Never NULL. */
const char *ttc_last_error(void);

/* The library's version: three numbers with dots between them. */
const char *ttc_version(void);

#ifdef __cplusplus
}
#endif

#endif
