/* The C interface as released at 6aabe58: its exported symbols with their types, its constants, and the layout of
 * ttc_problem. Never edit this file: it must compile, link and pass against every later release. */
#include <hptt.h>
#include <stddef.h>
#include <ttc.h>

struct released_problem {
    int64_t rank;
    const int64_t *perm, *size, *a_strides, *b_strides;
    int row_major, a_type, b_type, conj;
    int64_t element_size;
    double alpha[2], beta[2];
    int64_t threads;
    const char *tuning_file;
};

#define HOLDS(name, condition) typedef char name[(condition) ? 1 : -1]
#define FIELD(field)                                                                                                   \
    HOLDS(place_of_##field, offsetof(ttc_problem, field) == offsetof(struct released_problem, field) &&                \
                                sizeof(((ttc_problem *)0)->field) == sizeof(((struct released_problem *)0)->field))

HOLDS(size_of_problem, sizeof(ttc_problem) == sizeof(struct released_problem));
FIELD(rank);
FIELD(perm);
FIELD(size);
FIELD(a_strides);
FIELD(b_strides);
FIELD(row_major);
FIELD(a_type);
FIELD(b_type);
FIELD(conj);
FIELD(element_size);
FIELD(alpha);
FIELD(beta);
FIELD(threads);
FIELD(tuning_file);
HOLDS(statuses, TTC_OK == 0 && TTC_ERROR_NULL == 1 && TTC_ERROR_ARGUMENT == 2 && TTC_ERROR_OVERLAP == 3 &&
                    TTC_ERROR_TUNING == 4 && TTC_ERROR_ISA == 5 && TTC_ERROR_INTERNAL == 6);
HOLDS(types, TTC_F32 == 0 && TTC_F64 == 1 && TTC_C32 == 2 && TTC_C64 == 3 && TTC_F16 == 4 && TTC_BF16 == 5 &&
                 TTC_U8 == 6 && TTC_I8 == 7 && TTC_U16 == 8 && TTC_I16 == 9 && TTC_I32 == 10 && TTC_BYTES == 11);

/* The loader resolves each of these, so a symbol that is no longer exported fails too. */
ttc_problem (*problem_default)(void) = ttc_problem_default;
ttc_status (*plan_create)(ttc_plan **, const ttc_problem *) = ttc_plan_create;
ttc_status (*plan_run)(const ttc_plan *, const void *, void *) = ttc_plan_run;
ttc_status (*plan_explain)(const ttc_plan *, const char **) = ttc_plan_explain;
void (*plan_destroy)(ttc_plan *) = ttc_plan_destroy;
const char *(*last_error)(void) = ttc_last_error;
void (*s)(const int *, int, float, const float *, const int *, const int *, float, float *, const int *, int,
          int) = sTensorTranspose;
void (*d)(const int *, int, double, const double *, const int *, const int *, double, double *, const int *, int,
          int) = dTensorTranspose;
void (*c)(const int *, int, float _Complex, bool, const float _Complex *, const int *, const int *, float _Complex,
          float _Complex *, const int *, int, int) = cTensorTranspose;
void (*z)(const int *, int, double _Complex, bool, const double _Complex *, const int *, const int *, double _Complex,
          double _Complex *, const int *, int, int) = zTensorTranspose;

/* The library reads every field where the released header put it. */
int main(void) {
    const int64_t perm[] = {1, 0}, size[] = {1, 2}, a_strides[] = {0, 2}, b_strides[] = {-1, 1};
    const float a[] = {1, 2, 0, 0, 3, 4};
    double b[] = {10, 10, 10, 10};
    union {
        struct released_problem released;
        ttc_problem current;
    } problem = {{2, NULL, NULL, NULL, NULL, 1, 2, 3, 1, 0, {2, 0}, {1, 0}, 1, NULL}};
    ttc_plan *plan;
    problem.released.perm = perm, problem.released.size = size;
    problem.released.a_strides = a_strides, problem.released.b_strides = b_strides;
    if (plan_create(&plan, &problem.current) || plan_run(plan, a, b + 2)) return 1;
    plan_destroy(plan);
    return !(b[0] == 16 && b[1] == 2 && b[2] == 12 && b[3] == 6);
}
