// An OpenMP program that alternates a parallel loop over A with a transposition. It compiles against ttc and against HPTT.
// For each case, and for one thread and all, it prints the median microseconds of the transposition and of the whole step.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <hptt.h>
#include <omp.h>
#include <vector>

struct Case {
    std::vector<int> perm, size;
};

static const Case CASES[] = {
    {{2, 0, 1}, {65, 64, 66}},        {{1, 0}, {700, 600}},          {{3, 1, 0, 2}, {27, 28, 29, 26}},
    {{2, 0, 1}, {90, 91, 92}},        {{2, 1, 0}, {140, 130, 150}},  {{0, 3, 2, 1}, {52, 50, 54, 56}},
    {{2, 0, 1}, {300, 290, 301}},
};

static double median(std::vector<double> times) {
    std::sort(times.begin(), times.end());
    return 1e6 * times[times.size() / 2];
}

// Compares B with A at some thousand places.
static void check(const Case &own, const double *a, const double *b, long elements) {
    for (long place = 0; place < elements; place += elements / 1000 + 1) {
        long rest = place, source = 0;
        for (int axis : own.perm) {
            long stride = 1;
            for (int k = 0; k < axis; k++) stride *= own.size[k];
            source += rest % own.size[axis] * stride;
            rest /= own.size[axis];
        }
        if (b[place] != a[source]) std::abort();
    }
}

static void run(const Case &own, int threads) {
    long elements = 1;
    for (int extent : own.size) elements *= extent;
    double *a = new double[elements], *b = new double[elements];
    const auto plan = hptt::create_plan(own.perm.data(), static_cast<int>(own.perm.size()), 1.0, a, own.size.data(), nullptr,
                                        0.0, b, nullptr, hptt::ESTIMATE, threads);
    std::vector<double> transpositions, steps;
    for (long step = 0; step < 7 + 200000000 / elements / 2; step++) {
        const double start = omp_get_wtime();
#pragma omp parallel for schedule(static)
        for (long k = 0; k < elements; k++) a[k] = static_cast<double>(static_cast<int>(k + step));
        const double written = omp_get_wtime();
        plan->execute();
        const double end = omp_get_wtime();
        transpositions.push_back(end - written);
        steps.push_back(end - start);
    }
    check(own, a, b, elements);
    std::printf("%.1f %s %.1f %.1f\n", elements / 131072.0, threads == 1 ? "one" : "all", median(transpositions), median(steps));
    delete[] a;
    delete[] b;
}

int main() {
    for (const Case &own : CASES)
        for (int threads : {1, omp_get_max_threads()}) run(own, threads);
}
