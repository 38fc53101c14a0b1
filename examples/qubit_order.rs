//! Reverses the qubits of a state vector, as at the end of a quantum Fourier transform.

use ttc::{Complex64, Transpose, transpose};

// Column-major, so axis k is bit k of an amplitude's index.
const REVERSE: Transpose<Complex64> =
    transpose!(perm = [15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0], size = [2; 16], dtype = Complex64);

fn main() {
    let basis = 0b0000_0000_0000_1011u16;
    let mut state = vec![Complex64::ZERO; 1 << 16];
    state[usize::from(basis)] = Complex64::ONE;

    let reversed = REVERSE.to_vec(&state);
    assert_eq!(reversed[usize::from(basis.reverse_bits())], Complex64::ONE);

    // The same, for a state too large to hold twice.
    REVERSE.run_in_place(&mut state);
    assert_eq!(state, reversed);
    println!("|{basis:016b}> became |{:016b}>", basis.reverse_bits());
}
