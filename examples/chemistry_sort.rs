//! A sort with accumulation: antisymmetrises two-electron integrals, W[p,q,r,s] = V[p,q,r,s] - V[p,q,s,r].

use ttc::{Transpose, transpose};

const ORBITALS: usize = 24;

const SUBTRACT_EXCHANGE: Transpose<f64> =
    transpose!(perm = [0, 1, 3, 2], size = [ORBITALS; 4], order = row_major, dtype = f64, alpha = -1, beta = 1);

fn main() {
    let v: Vec<f64> = (0..ORBITALS.pow(4)).map(|k| (k as f64).sin()).collect();
    let mut w = v.clone();
    SUBTRACT_EXCHANGE.run(&v, &mut w);

    let (r, s) = (3, 7);
    assert_eq!(w[r * ORBITALS + s], v[r * ORBITALS + s] - v[s * ORBITALS + r]);
    println!("W[0,0,{r},{s}] = {:.4} = -W[0,0,{s},{r}] = {:.4}", w[r * ORBITALS + s], -w[s * ORBITALS + r]);
}
