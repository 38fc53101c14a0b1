/* ttc.h, against results that are written out or come from plain loops. Its argument is a tuning file. */
#include "check.h"
#include <hptt.h>
#include <string.h>
#include <ttc.h>

static const int64_t SWAP[] = {1, 0}, TWO_BY_THREE[] = {2, 3};

static ttc_problem matrix(const int64_t *size, ttc_type a_type, ttc_type b_type) {
    ttc_problem problem = ttc_problem_default();
    problem.rank = 2, problem.perm = SWAP, problem.size = size, problem.a_type = a_type, problem.b_type = b_type;
    return problem;
}

/* Whether `once` goes through ttc_run. */
static int keeps_no_plan;

static ttc_status once(ttc_problem problem, const void *a, void *b) {
    ttc_plan *plan;
    if (keeps_no_plan) return ttc_run(&problem, a, b);
    ttc_status status = ttc_plan_create(&plan, &problem);
    CHECK((status == TTC_OK) == (plan != NULL));
    if (status == TTC_OK) status = ttc_plan_run(plan, a, b);
    ttc_plan_destroy(plan);
    return status;
}

static void bytes_of_any_width_and_stride(void) {
    const int64_t backwards[] = {-1, 2};
    char b[19] = "";
    ttc_problem problem = matrix(TWO_BY_THREE, TTC_BYTES, TTC_BYTES);
    problem.element_size = 3;
    CHECK(once(problem, "a1.b2.c3.d4.e5.f6.", b) == TTC_OK && !strcmp(b, "a1.c3.e5.b2.d4.f6."));
    problem.row_major = 1;
    CHECK(once(problem, "a1.b2.c3.d4.e5.f6.", b) == TTC_OK && !strcmp(b, "a1.d4.b2.e5.c3.f6."));
    problem.row_major = 0, problem.a_strides = backwards;
    CHECK(once(problem, &"a1.b2.c3.d4.e5.f6."[3], b) == TTC_OK && !strcmp(b, "b2.d4.f6.a1.c3.e5."));
}

/* 64 axes are the limit, whatever the element. */
static void the_most_axes(void) {
    int64_t perm[64], size[64] = {0};
    char b[19] = "";
    ttc_problem problem = matrix(size, TTC_BYTES, TTC_BYTES);
    for (int k = 0; k < 64; k++) perm[k] = 63 - k, size[k] = k == 0 ? 2 : k == 63 ? 3 : 1;
    problem.rank = 64, problem.perm = perm, problem.element_size = 3;
    CHECK(once(problem, "a1.b2.c3.d4.e5.f6.", b) == TTC_OK && !strcmp(b, "a1.c3.e5.b2.d4.f6."));
}

/* Each shape runs directly at first, and from a plan once it has come back often. */
static void a_shape_that_comes_back(void) {
    const int64_t size[] = {37, 21};
    const ttc_problem problem = matrix(size, TTC_I32, TTC_I32);
    int32_t a[37 * 21], b[37 * 21];
    for (int call = 0; call < 20000; call++) {
        for (int k = 0; k < 37 * 21; k++) a[k] = k + call;
        CHECK(ttc_run(&problem, a, b) == TTC_OK);
        for (int k = 0; k < 37 * 21; k++) CHECK(b[k] == a[k % 21 * 37 + k / 21]);
    }
    CHECK(ttc_run(NULL, a, b) == TTC_ERROR_NULL);
}

/* Blocks of 3 x 3 in an array of 7 x 6, at every two places. Just those that share an element are refused. */
static void blocks_of_one_array(void) {
    const int64_t size[] = {3, 3}, strides[] = {1, 7};
    ttc_problem problem = matrix(size, TTC_F32, TTC_F32);
    problem.a_strides = problem.b_strides = strides;
    for (int pair = 0; pair < 400; pair++) {
        const int ax = pair % 5, ay = pair / 5 % 4, bx = pair / 20 % 5, by = pair / 100;
        const int meet = abs(ax - bx) < 3 && abs(ay - by) < 3;
        float data[42], expected[42];
        for (int k = 0; k < 42; k++) data[k] = expected[k] = (float)k;
        for (int k = 0; k < 9 && !meet; k++) expected[bx + k % 3 + 7 * (by + k / 3)] = data[ax + k / 3 + 7 * (ay + k % 3)];
        CHECK(once(problem, data + ax + 7 * ay, data + bx + 7 * by) == (meet ? TTC_ERROR_OVERLAP : TTC_OK));
        CHECK(!memcmp(data, expected, sizeof data));
    }
}

static void other_scalars(void) {
    const double a[] = {1, 2, 3, 4, 5, 6}, two[] = {2, 0}, one[] = {1, 0}, zero[] = {0, 0}, imaginary[] = {0, 1};
    const double moved[] = {1, 3, 5, 2, 4, 6}, tripled[] = {3, 9, 15, 6, 12, 18};
    double b[6];
    ttc_problem problem = matrix(TWO_BY_THREE, TTC_F64, TTC_F64);
    ttc_plan *plan;
    for (problem.alpha[0] = 1; problem.alpha[0] < 9; problem.alpha[0] += 7) {
        CHECK(ttc_plan_create(&plan, &problem) == TTC_OK);
        for (int call = 0; call < 20000; call++) {
            CHECK(ttc_plan_run_scaled(plan, one, a, zero, b) == TTC_OK && !memcmp(b, moved, sizeof b));
            CHECK(ttc_plan_run_scaled(plan, two, a, one, b) == TTC_OK && !memcmp(b, tripled, sizeof b));
        }
        CHECK(ttc_plan_run_scaled(plan, imaginary, a, zero, b) == TTC_ERROR_ARGUMENT);
        CHECK(ttc_plan_run_scaled(plan, one, a, NULL, b) == TTC_ERROR_NULL && !memcmp(b, tripled, sizeof b));
        ttc_plan_destroy(plan);
    }
    problem = matrix(TWO_BY_THREE, TTC_I32, TTC_I32);
    CHECK(ttc_plan_create(&plan, &problem) == TTC_OK && ttc_plan_run_scaled(plan, one, a, zero, b) == TTC_OK);
    CHECK(ttc_plan_run_scaled(plan, two, a, zero, b) == TTC_ERROR_ARGUMENT && strstr(ttc_last_error(), "`alpha`"));
    ttc_plan_destroy(plan);
}

static ttc_status in_place(ttc_problem problem, void *data) {
    ttc_plan *plan;
    CHECK(ttc_plan_create(&plan, &problem) == TTC_OK);
    const ttc_status status = ttc_plan_run_in_place(plan, data);
    ttc_plan_destroy(plan);
    return status;
}

static void calls_in_place(void) {
    const int64_t square[] = {2, 2}, padded[] = {1, 3};
    const float sums[] = {2, 6, 3, 6, 10};
    float data[] = {1, 2, 3, 4, 5};
    char text[] = "a1.b2.c3.d4.e5.f6.";
    ttc_problem problem = matrix(TWO_BY_THREE, TTC_BYTES, TTC_BYTES);
    problem.element_size = 3;
    CHECK(in_place(problem, text) == TTC_OK && !strcmp(text, "a1.c3.e5.b2.d4.f6."));
    CHECK(in_place(problem, NULL) == TTC_ERROR_NULL);
    problem = matrix(square, TTC_F32, TTC_F32);
    problem.a_strides = problem.b_strides = padded, problem.beta[0] = 1;
    CHECK(in_place(problem, data) == TTC_OK && !memcmp(data, sums, sizeof data));
    problem.b_strides = NULL;
    CHECK(in_place(problem, data) == TTC_ERROR_ARGUMENT);
    CHECK(in_place(matrix(square, TTC_I32, TTC_F32), data) == TTC_ERROR_ARGUMENT && !memcmp(data, sums, sizeof data));
}

static void arithmetic(void) {
    const float a[] = {-0.1f, 0.2f, 1.01f, 0, 0.4f, 1};
    const unsigned char levels[] = {0, 255, 102, 51, 0, 255};
    const int64_t one[] = {1, 1};
    unsigned char b[6];
    double z[] = {10, 20};
    ttc_problem problem = matrix(TWO_BY_THREE, TTC_F32, TTC_U8);
    problem.alpha[0] = 255;
    CHECK(once(problem, a, b) == TTC_OK && !memcmp(b, levels, 6));
    /* 2i * conj(0 + 0.5i) + (10 + 20i) */
    problem = matrix(one, TTC_C32, TTC_C64);
    problem.alpha[0] = 0, problem.alpha[1] = 2, problem.beta[0] = 1, problem.conj = 1;
    CHECK(once(problem, (const float[]){0, 0.5f}, z) == TTC_OK && z[0] == 11 && z[1] == 20);
}

/* Each type goes to itself, and eighteen other pairs convert. */
static void every_pair_is_accepted_or_named(void) {
    int accepted = 0;
    for (int pair = 0; pair < 400; pair++) {
        double a[12] = {0}, b[12];
        ttc_problem problem = matrix(TWO_BY_THREE, (ttc_type)(pair / 20), (ttc_type)(pair % 20));
        problem.element_size = 5;
        memset(b, 1, sizeof b);
        if (once(problem, a, b) == TTC_OK) accepted += !memcmp(a, b, 6);
        else CHECK(strstr(ttc_last_error(), "cannot be converted"));
    }
    /* The 45 pairs that take scalars, and 14 more types that move to themselves. */
    CHECK(accepted == 59);
}

static void wide_and_swapped_numbers(void) {
    const int64_t wide[] = {1, -2, 3, -4, 5, (int64_t)1 << 40};
    const uint32_t high[] = {1, 2, 3, 4, 5, 4000000000u};
    const uint16_t swapped[] = {0x0100, 0xfeff, 0x0300, 0x0400, 0x0500, 0x0001};
    const double from_wide[] = {1, 3, 5, -2, -4, 1099511627776.0}, from_high[] = {1, 3, 5, 2, 4, 4e9};
    const double signed_swapped[] = {1, 3, 5, -2, 4, 256}, unsigned_swapped[] = {1, 3, 5, 65534, 4, 256};
    double b[6];
    CHECK(once(matrix(TWO_BY_THREE, TTC_I64, TTC_F64), wide, b) == TTC_OK && !memcmp(b, from_wide, sizeof b));
    CHECK(once(matrix(TWO_BY_THREE, TTC_U32, TTC_F64), high, b) == TTC_OK && !memcmp(b, from_high, sizeof b));
    CHECK(once(matrix(TWO_BY_THREE, TTC_SWAPPED_I16, TTC_F64), swapped, b) == TTC_OK);
    CHECK(!memcmp(b, signed_swapped, sizeof b));
    CHECK(once(matrix(TWO_BY_THREE, TTC_SWAPPED_U16, TTC_F64), swapped, b) == TTC_OK);
    CHECK(!memcmp(b, unsigned_swapped, sizeof b));
    CHECK(once(matrix(TWO_BY_THREE, TTC_U64, TTC_F64), wide, b) == TTC_OK && b[3] > 1.8e19);
}

static void mistakes_write_nothing(void) {
    const int64_t twice[] = {1, 1}, negative[] = {2, -3}, huge[] = {INT64_MAX, 4}, empty[] = {0, 3}, far[] = {INT64_MAX, 1};
    float a[8] = {1, 1, 1, 1, 1, 1, 1, 1}, b[6] = {0};
    const ttc_problem valid = matrix(TWO_BY_THREE, TTC_F32, TTC_F32);
    ttc_problem problem;
#define REFUSED(change, status, words)                                                                                 \
    problem = valid, problem.change;                                                                                   \
    CHECK(once(problem, a, b) == status && strstr(ttc_last_error(), words) && b[0] == 0)
    REFUSED(perm = NULL, TTC_ERROR_NULL, "`perm`");
    REFUSED(perm = twice, TTC_ERROR_ARGUMENT, "axis 1 appears twice");
    REFUSED(size = negative, TTC_ERROR_ARGUMENT, "`size[1]` is -3");
    REFUSED(size = huge, TTC_ERROR_ARGUMENT, "overflows");
    REFUSED(a_strides = far, TTC_ERROR_ARGUMENT, "`a_strides` overflows at axis 0");
    REFUSED(rank = 1000000, TTC_ERROR_ARGUMENT, "`rank`");
    REFUSED(b_strides = twice, TTC_ERROR_ARGUMENT, "overlap");
    REFUSED(a_type = (ttc_type)99, TTC_ERROR_ARGUMENT, "`a_type` is 99");
    REFUSED(alpha[1] = 1, TTC_ERROR_ARGUMENT, "imaginary");
    REFUSED(threads = -1, TTC_ERROR_ARGUMENT, "`threads`");
    REFUSED(tuning_file = "no-such-file.toml", TTC_ERROR_TUNING, "no-such-file.toml");
    CHECK(once(valid, NULL, b) == TTC_ERROR_NULL && once(valid, a, NULL) == TTC_ERROR_NULL);
    CHECK(once(valid, (char *)a + 1, b) == TTC_ERROR_ARGUMENT && b[0] == 0);
    a[2] = 7;
    CHECK(once(valid, a, a + 2) == TTC_ERROR_OVERLAP && a[2] == 7);
    CHECK(ttc_plan_create(NULL, &valid) == TTC_ERROR_NULL && ttc_plan_run(NULL, a, b) == TTC_ERROR_NULL);
    CHECK(once(matrix(empty, TTC_F32, TTC_F32), NULL, NULL) == TTC_OK);
}

static void threads_share_a_plan(const char *tuning_file) {
    enum { X = 700, Y = 500 };
    const int64_t size[] = {X, Y};
    ttc_problem problem = matrix(size, TTC_I32, TTC_I32);
    ttc_plan *plan;
    const char *text;
    problem.tuning_file = tuning_file;
    CHECK(ttc_plan_create(&plan, &problem) == TTC_OK);
    CHECK(ttc_plan_explain(plan, &text) == TTC_OK && strstr(text, "size [700, 500]") && strstr(text, "absent"));
#pragma omp parallel num_threads(4)
    {
        int32_t *a = malloc(2 * X * Y * sizeof *a), *b = a + X * Y;
        for (int k = 0; k < X * Y; k++) a[k] = k;
        CHECK(ttc_plan_run(plan, a, b) == TTC_OK);
        for (int k = 0; k < X * Y; k++) CHECK(b[k] == k % Y * X + k / Y);
        free(a);
    }
    ttc_plan_destroy(plan);
}

static void measuring(void) {
    const float a[] = {1, 2, 3, 4, 5, 6}, expected[] = {1, 3, 5, 2, 4, 6};
    const ttc_problem problem = matrix(TWO_BY_THREE, TTC_F32, TTC_F32);
    float b[6];
    ttc_plan *plan;
    const char *text;
    CHECK(ttc_plan_measure(&plan, &problem, -1) == TTC_ERROR_ARGUMENT && !plan && strstr(ttc_last_error(), "`seconds`"));
    CHECK(ttc_plan_measure(&plan, &problem, 0.02) == TTC_OK);
    CHECK(ttc_plan_explain(plan, &text) == TTC_OK && strstr(text, "choice:   measured"));
    CHECK(ttc_plan_run(plan, a, b) == TTC_OK && !memcmp(b, expected, sizeof b));
    ttc_plan_destroy(plan);
}

static void packed_elements(void) {
    const int64_t perm[] = {1, 0}, size[] = {2, 3}, strides[] = {4, 1};
    unsigned char a[] = {0x12, 0x3f, 0x45, 0x6f}, b[4] = {0};
    ttc_problem problem = ttc_problem_default();
    problem.rank = 2, problem.perm = perm, problem.size = size, problem.row_major = 1;
    CHECK(ttc_run_packed(&problem, 3, TTC_BITS_BIG, a, 4, b, 3) == TTC_ERROR_ARGUMENT && strstr(ttc_last_error(), "bits"));
    CHECK(ttc_run_packed(&problem, 4, (ttc_bit_order)0, a, 4, b, 3) == TTC_ERROR_ARGUMENT);
    CHECK(ttc_run_packed(&problem, 4, TTC_BITS_BIG, a, 3, b, 3) == TTC_ERROR_ARGUMENT);
    CHECK(ttc_run_packed(&problem, 4, TTC_BITS_BIG, NULL, 4, b, 3) == TTC_ERROR_NULL);
    CHECK(ttc_run_packed(&problem, 4, TTC_BITS_BIG, a, 4, a + 1, 3) == TTC_ERROR_OVERLAP);
    problem.a_strides = strides;
    CHECK(ttc_run_packed(&problem, 4, TTC_BITS_BIG, a, 4, b, 3) == TTC_ERROR_ARGUMENT && !memcmp(b, "\0\0\0", 4));
    problem.a_strides = NULL;
    CHECK(!ttc_run_packed(&problem, 4, TTC_BITS_BIG, a, 4, b, 3) && !memcmp(b, "\x14\x25\x36", 4));
    /* Three columns of two elements become two columns of three. */
    problem.row_major = 0;
    CHECK(!ttc_run_packed(&problem, 4, TTC_BITS_LITTLE, a, 3, b, 4) && !memcmp(b, "\xf2\x05\x31\x04", 4));
}

static void hptt_from_c(void) {
    const int perm[] = {1, 0}, size[] = {2, 3};
    const double a[] = {1, 2, 3, 4, 5, 6}, expected[] = {2, 6, 10, 4, 8, 12};
    double b[6];
    dTensorTranspose(perm, 2, 2, a, size, NULL, 0, b, NULL, 1, 0);
    CHECK(!memcmp(b, expected, sizeof b));
}

int main(int count, char **arguments) {
    int version[3];
    CHECK(count == 2 && sscanf(ttc_version(), "%d.%d.%d", version, version + 1, version + 2) == 3);
    for (keeps_no_plan = 0; keeps_no_plan < 2; keeps_no_plan++) {
        bytes_of_any_width_and_stride();
        the_most_axes();
        blocks_of_one_array();
        arithmetic();
        every_pair_is_accepted_or_named();
        wide_and_swapped_numbers();
        mistakes_write_nothing();
    }
    a_shape_that_comes_back();
    other_scalars();
    calls_in_place();
    threads_share_a_plan(arguments[1]);
    measuring();
    packed_elements();
    hptt_from_c();
    return 0;
}
