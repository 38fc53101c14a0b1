//! The macro on random arguments, and on a tuning file, without the compiler.

use crate::build::Build;
use crate::environment::Environment;
use crate::expand::expand;
use itertools::Itertools;
use quote::quote;

fn release(tuning: Option<&str>) -> Environment {
    Environment::new(Build::new("x86_64", &["-O".into()]), tuning)
}

fn expansion(arguments: &str, environment: &Environment) -> syn::Result<String> {
    Ok(expand(&quote!(ttc), arguments.parse()?, environment)?.to_string())
}

#[test]
fn random_arguments_give_an_expression_or_an_error() {
    let setting = |name: &str, default: f64| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let mut rng = fastrand::Rng::with_seed(setting("TTC_TEST_SEED", 0.0) as u64);
    let valid = "perm = [ 2 , 0 , 1 ] , size = [ 17 , 3 , 40 ] | dtype = Complex < f32 > | dtype = [ u8 ; 3 ] | dtype = \"sd\" \
        | out_dtype = f32 | order = row_major | alpha = - 0.5 | beta = 1 | conj = true | lda = [ 50 ; 3 ] | threads = 2 \
        | ldb = [ 41 , 17 , 3 ] | blockings = [ ( 16 , 32 ) ] | loop_orders = [ [ 0 , 1 , 2 ] ] | streaming_stores = true \
        | prefetch_distances = [ 0 , 4 ] | max_implementations = - 1 | flip = [ 0 , 2 ] | channel_axis = 1 , scale = [ 1 , 2 , 3 ]";
    let (required, optional) = valid.split_once('|').unwrap();
    let numbers = "0 1 2 3 64 65 4097 1048576 4294967296 1<<62 9223372036854775807 18446744073709551616 -1 1/0 1e999 N"
        .split(' ');
    let others =
        valid.split(' ').chain(["schedule", "\"\"", "'x'", "()", "[]", "&", "::", "..", "||", "{}", "r#type", "1u8"]);
    let (numbers, others) =
        (numbers.collect_vec(), others.filter(|word| !"[]()".contains(word) || word.len() > 1).collect_vec());
    let mut accepted = 0;
    for _ in 0..(1000.0 * setting("TTC_TEST_SCALE", 1.0)) as usize {
        let text = std::iter::once(required).chain(optional.split('|').filter(|_| rng.u8(..6) == 0)).join(",");
        let mut edited = |word| match rng.u8(..100) {
            0..12 if str::parse::<u8>(word).is_ok() => numbers[rng.usize(..numbers.len())],
            0..2 => others[rng.usize(..others.len())],
            _ => word,
        };
        let arguments = text.split(' ').map(&mut edited).join(" ");
        if let Ok(code) = expansion(&arguments, &release(None)) {
            accepted += 1;
            assert!(syn::parse_str::<syn::Expr>(&code).is_ok() && code.len() < 1 << 20, "{arguments}");
        }
    }
    assert!(accepted as f64 > 100.0 * setting("TTC_TEST_SCALE", 1.0), "only {accepted} calls were accepted");
}

#[test]
fn input_past_the_limits_is_refused() {
    let nested = format!("{}1{}", "(".repeat(40), ")".repeat(40));
    for extent in [nested, "-".repeat(5000) + "1", "1 + ".repeat(5000) + "1", "1,".repeat(100_000)] {
        let error = expansion(&format!("perm = [0], size = [{extent}]"), &release(None)).unwrap_err();
        assert!(error.to_string().contains("too long or too deeply nested"));
    }
}

#[test]
fn a_stored_schedule_becomes_constant_loops() {
    let tuned = release(Some(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/format-1.toml")));
    // Four macro-tiles of 32 rows, and in each two of 48 columns; then three panels by two.
    let nest =
        ["count : 4 , a : 0 , b : 0 , row : 32", "count : 2 , a : 0 , b : 0 , row : 0 , column : 48", "count : 3 ,"];
    for (environment, stored) in [(tuned, true), (release(None), false)] {
        let code = expansion("perm = [1, 0], size = [100, 90]", &environment).unwrap();
        assert_eq!(nest.map(|part| code.contains(part)), [stored; 3], "{code}");
    }
}

#[test]
fn a_micro_kernel_is_printed_only_for_a_build_that_runs_it() {
    for (target, flags, intrinsic) in [
        ("x86_64", "--emit=dep-info,link -C opt-level=3", Some("_mm256_unpacklo_epi8")),
        ("neon", "-Copt-level=s", Some("zip ::")),
        ("portable", "-O", Some("copy ::")),
        ("x86_64", "--emit=dep-info,link", None),
        ("x86_64", "--emit=dep-info,metadata -C opt-level=3", None),
        ("unoptimised", "-O", None),
    ] {
        let build = Build::new(target, &flags.split(' ').map(String::from).collect_vec());
        let code = expansion("perm = [1, 0], size = [100, 90], dtype = u8", &Environment::new(build, None)).unwrap();
        assert!(intrinsic.is_none_or(|intrinsic| code.contains(intrinsic)), "{target} {flags}: {code}");
        assert_eq!(
            [code.contains("unsafe extern"), code.contains("Route")],
            [intrinsic.is_some(); 2],
            "{target} {flags}"
        );
    }
}
