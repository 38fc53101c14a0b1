//! Every compile error, with its message and its place. `TRYBUILD=overwrite` renews the snapshots.

#[test]
fn each_mistake_is_one_error_at_its_token() {
    let cases = trybuild::TestCases::new();
    // A passing case makes trybuild build and not just check, which generic constants need.
    cases.pass("passes/*.rs");
    cases.compile_fail("fails/*.rs");
}
