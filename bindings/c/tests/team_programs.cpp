// Programs for OpenMP teams that use only what HPTT itself promises. They also compile against HPTT, and pass there.
#include "check.h"
#include <chrono>
#include <hptt.h>
#include <omp.h>
#include <thread>

using Floats = std::vector<float>;
using Plan = std::shared_ptr<hptt::Transpose<float>>;
static const int perm[] = {1, 0}, size[] = {70, 50};
static const Floats ones(70 * 50, 1);

static Plan plan(Floats &b, float beta, int threads, const int *ids = nullptr) {
    return hptt::create_plan(perm, 2, 1.f, ones.data(), size, nullptr, beta, b.data(), nullptr, hptt::ESTIMATE, threads, ids);
}

static void beLateIf(int thread) {
    if (omp_get_thread_num() == thread) std::this_thread::sleep_for(std::chrono::milliseconds(30));
}

static void aThreadIsLate(int late) {
    Floats b(ones.size());
    const Plan set = plan(b, 0, 1), add = plan(b, 1, 1), setBoth = plan(b, 0, 2), addBoth = plan(b, 1, 2);
#pragma omp parallel num_threads(2)
    beLateIf(late), set->execute(), add->execute();
    CHECK(b == Floats(b.size(), 2));
#pragma omp parallel num_threads(2)
    beLateIf(late), setBoth->execute_expert<false, false, true>(), addBoth->execute_expert<false, false, false>();
    CHECK(b == Floats(b.size(), 2));
}

static void eachThreadHasAPlan(int threads) {
    Floats b(ones.size());
    hptt::Transpose<float> copy = *plan(b, 1, threads);
#pragma omp parallel num_threads(2) firstprivate(copy)
    copy.execute_expert<false, false, false>();
    CHECK(b == ones);
    const int ids[] = {0, 1};
    const Plan own[] = {plan(b, 1, threads, ids), plan(b, 1, threads, ids)};
#pragma omp parallel num_threads(2)
    own[omp_get_thread_num()]->execute_expert<false, false, false>();
    CHECK(b == Floats(b.size(), 2));
}

static void theIdsChange(int threads) {
    Floats b(ones.size());
    const int ids[] = {0, 1};
    const Plan add = plan(b, 1, threads, ids);
    for (int first : {0, threads}) {
        add->resetThreadIds();
        for (int k = 0; k < threads; k++) add->addThreadId(first + k);
#pragma omp parallel num_threads(2 * threads)
        for (int round = 0; round < 20; round++) add->execute_expert<false, false, false>();
    }
    CHECK(b == Floats(b.size(), 40));
}

static void theTeamsSizeChanges(int threads) {
    Floats b(ones.size());
    const Plan add = plan(b, 1, threads);
    for (int team : {2, 4, 3, 2, 5}) {
#pragma omp parallel num_threads(team)
        for (int round = 0; round < 3; round++) beLateIf(round ? -1 : 0), add->execute_expert<false, false, false>();
    }
    CHECK(b == Floats(b.size(), 15));
}

int main() {
    for (int number : {1, 2}) aThreadIsLate(number - 1), eachThreadHasAPlan(number), theIdsChange(number), theTeamsSizeChanges(number);
}
