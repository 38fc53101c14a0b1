// An OpenMP team that calls one plan. It is linked with team_calls.cpp, compiled with OpenMP or without.
#include "check.h"
#include <hptt.h>

void execute(hptt::Transpose<float> &plan);
void executeWithoutSpawning(hptt::Transpose<float> &plan);

// A team that shares one plan updates B once in each round.
static void aTeamSharesAPlan(int threads, void (*call)(hptt::Transpose<float> &)) {
    const int perm[] = {1, 0}, size[] = {2, 2};
    std::vector<float> a = {1, 2, 3, 4}, b(4, 10);
    auto plan = hptt::create_plan(perm, 2, 1, a.data(), size, NULL, 1, b.data(), NULL, hptt::ESTIMATE, threads);
#pragma omp parallel num_threads(3)
    call(*plan);
    CHECK(b == std::vector<float>({11, 13, 12, 14}));
    call(*plan);
#pragma omp parallel num_threads(4)
    for (int round = 0; round < 8; round++) call(*plan);
    CHECK(b == std::vector<float>({20, 40, 30, 50}));
}

int main() {
    aTeamSharesAPlan(1, execute);
    aTeamSharesAPlan(3, executeWithoutSpawning);
}
