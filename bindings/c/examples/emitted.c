/* Calls the kernel from: ttc --perm=2,0,1 --size=30,40,50 --dataType=d --alpha=2 --emit-c DIR */
#include "ttc_transpose.h"
#include <stdio.h>

static double a[50][40][30], b[40][30][50];

int main(void) {
    a[3][2][1] = 21;
    if (ttc_transpose(&a[0][0][0], &b[0][0][0]) != 0) return 1;
    printf("b[2][1][3] = %g\n", b[2][1][3]);
    return b[2][1][3] != 42;
}
