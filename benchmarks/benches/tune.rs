ttc_bench::tune_main!();
