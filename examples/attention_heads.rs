//! Splits attention heads, for a sequence whose length is known only at run time.

use ttc::Plan;

fn main() -> Result<(), ttc::Error> {
    let (batch, tokens, heads, width) = (2, 197, 8, 64);
    let size = [batch, tokens, heads, width];
    let x: Vec<f32> = (0..size.iter().product()).map(|k: usize| k as f32).collect();

    // Queries become [batch, head, token, width], scaled on the way; keys [batch, head, width, token].
    let scale = 1.0 / (width as f32).sqrt();
    let queries = Plan::<f32>::builder(&[0, 2, 1, 3], &size).row_major().alpha(scale).build()?.to_vec(&x);
    let keys = Plan::<f32>::builder(&[0, 2, 3, 1], &size).row_major().build()?.to_vec(&x);

    let second_token = x[heads * width];
    assert_eq!((queries[width], keys[1]), (scale * second_token, second_token));
    println!("split {heads} heads of {tokens} tokens");
    Ok(())
}
