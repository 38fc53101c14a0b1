/* What the release at b8cacba added to the C interface, and the functions that programs compiled with its hptt.h call.
 * Never edit this file: it must compile, link and pass against every later release. */
#include <stdio.h>
#include <ttc.h>

struct released_call {
    const int *perm, *sizeA, *outerSizeA, *outerSizeB;
    const void *alpha, *beta, *A;
    void *B;
    const char *schedule;
    int letter, dim, numThreads, useRowMajor, conjA;
};

void ttc_hptt_run_share(const struct released_call *call, int part, int parts);
int ttc_hptt_team_size(void);

static const int64_t perm[] = {1, 0}, size[] = {2, 2};

static ttc_problem square(void) {
    ttc_problem problem = ttc_problem_default();
    problem.rank = 2, problem.perm = perm, problem.size = size, problem.a_type = problem.b_type = TTC_F64;
    return problem;
}

static int without_a_plan(void) {
    ttc_status (*run)(const ttc_problem *, const void *, void *) = ttc_run;
    const int64_t strides[] = {1, 4};
    double whole[] = {1, 2, 0, 0, 3, 4, 0, 0};
    ttc_problem problem = square();
    problem.a_strides = problem.b_strides = strides;
    return !run(&problem, whole, whole + 2) && whole[3] == 3 && whole[6] == 2 &&
           run(&problem, whole, whole + 1) == TTC_ERROR_OVERLAP;
}

static int other_scalars_and_in_place(void) {
    ttc_status (*scaled)(const ttc_plan *, const double[2], const void *, const double[2], void *) = ttc_plan_run_scaled;
    ttc_status (*in_place)(const ttc_plan *, void *) = ttc_plan_run_in_place;
    const double two[] = {2, 0}, one[] = {1, 0};
    double a[] = {1, 2, 3, 4}, b[] = {10, 10, 10, 10};
    const ttc_problem problem = square();
    ttc_plan *plan;
    if (ttc_plan_create(&plan, &problem) || scaled(plan, two, a, one, b) || in_place(plan, a)) return 0;
    ttc_plan_destroy(plan);
    return b[1] == 16 && b[2] == 14 && a[1] == 3 && a[2] == 2;
}

static int shares_of_a_call_with_long_lists(void) {
    const double one = 1, a[] = {1, 2, 3, 4};
    double b[] = {10, 10, 10, 10};
    struct released_call call = {0};
    call.perm = (const int *)perm, call.sizeA = (const int *)size, call.alpha = call.beta = &one, call.A = a, call.B = b;
    call.letter = 'D', call.dim = 2, call.numThreads = 1;
    for (int part = 0; part < 3; part++) ttc_hptt_run_share(&call, part, 3);
    return b[0] == 11 && b[1] == 13 && b[2] == 12 && b[3] == 14 && ttc_hptt_team_size() == 1;
}

static int numbers(void) {
    int major, minor, patch;
    return TTC_ERROR_MEMORY == 7 && sscanf(ttc_version(), "%d.%d.%d", &major, &minor, &patch) == 3;
}

int main(void) {
    return !(without_a_plan() && other_scalars_and_in_place() && shares_of_a_call_with_long_lists() && numbers());
}
