//! Permutes wide cells by following the permutation's cycles, with one bit a cell to mark them.

/// Cells move in pieces of at most this size, so that the piece being carried stays in cache.
const PIECE_BYTES: usize = 64 << 10;

/// Permutes each slab of this size. The leading axes that `perm` keeps are the cell.
pub fn permute(data: &mut [u8], element: usize, perm: &[usize], size: &[usize]) {
    let kept = perm.iter().enumerate().take_while(|(k, axis)| k == *axis).count();
    let (cell, cells): (usize, usize) =
        (element * size[..kept].iter().product::<usize>(), size[kept..].iter().product());
    // For each output axis, its extent and its stride in the input, in cells.
    let axes: Vec<(usize, usize)> = perm[kept..].iter().map(|&k| (size[k], size[kept..k].iter().product())).collect();
    let source = |place: usize| {
        axes.iter().fold((place, 0), |(rest, sum), &(extent, stride)| (rest / extent, sum + rest % extent * stride)).1
    };
    let piece = PIECE_BYTES.min(cell);
    let mut done = vec![0u64; cells.div_ceil(64)];
    for slab in data.chunks_exact_mut(cell * cells) {
        done.fill(0);
        for start in 0..cells {
            if done[start / 64] >> (start % 64) & 1 == 1 {
                continue;
            }
            for offset in (0..cell).step_by(piece.max(1)) {
                let len = piece.clamp(1, cell - offset);
                // Swaps carry the first cell along the cycle, to the place that is filled last.
                let (mut place, mut next) = (start, source(start));
                while next != start {
                    let pieces = [place, next].map(|k| k * cell + offset..k * cell + offset + len);
                    let [here, there] = slab.get_disjoint_mut(pieces).expect("two cells never overlap");
                    here.swap_with_slice(there);
                    done[next / 64] |= 1 << (next % 64);
                    (place, next) = (next, source(next));
                }
            }
        }
    }
}
