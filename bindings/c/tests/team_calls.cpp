// The calls of team.cpp.
#include <hptt.h>

void execute(hptt::Transpose<float> &plan) { plan.execute(); }

void executeWithoutSpawning(hptt::Transpose<float> &plan) { plan.execute_expert<true, false, false>(); }
