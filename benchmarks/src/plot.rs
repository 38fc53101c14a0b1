//! Draws the benchmarks' data as SVG.

use itertools::Itertools;
use std::fmt::Write;
use std::path::Path;

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [&str; 4] = ["#0072b2", "#009e73", "#d55e00", "#777777"];
const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 260.0;
const LEFT: f64 = 50.0;
const TOP: f64 = 60.0;

/// A dot for each series in each category.
pub struct Chart {
    pub title: String,
    pub categories: Vec<String>,
    /// Each has a name, and a colour by its place.
    pub series: Vec<Option<(String, Vec<Option<f64>>)>>,
    /// Whether lines join the dots.
    pub joined: bool,
}

impl Chart {
    /// The chart's elements, and its height.
    fn draw(&self) -> Result<(String, f64), std::fmt::Error> {
        let most = self
            .series
            .iter()
            .flatten()
            .flat_map(|(_, values)| values)
            .flatten()
            .fold(1.0, |most, &value| value.max(most));
        let (tick, mut svg) = (if most > 2.0 { 1.0 } else { 0.2 }, String::new());
        let ticks = (most / tick).ceil();
        let x = |k: usize| LEFT + (WIDTH - LEFT - 10.0) * (k as f64 + 0.5) / self.categories.len() as f64;
        let y = |value: f64| TOP + HEIGHT * (1.0 - value / (ticks * tick));
        writeln!(svg, r#"<text x="{LEFT}" y="22" font-size="15" font-weight="bold">{}</text>"#, self.title)?;
        for value in (0..=ticks as usize).map(|k| k as f64 * tick) {
            let stroke = if (value - 1.0).abs() < 1e-9 { "#000" } else { "#ddd" };
            writeln!(svg, r#"<path d="M{LEFT} {:.1}H{}" stroke="{stroke}"/>"#, y(value), WIDTH - 10.0)?;
            writeln!(svg, r#"<text x="{}" y="{:.1}" text-anchor="end">{value:.1}</text>"#, LEFT - 6.0, y(value) + 4.0)?;
        }
        let longest = self.categories.iter().map(String::len).max().unwrap_or(0);
        let (turn, anchor, below) = if longest > 2 { (-90, "end", 6.5 * longest as f64) } else { (0, "middle", 0.0) };
        let size = if turn == 0 && self.categories.len() > 40 { 8 } else { 11 };
        for (k, name) in self.categories.iter().enumerate() {
            let (x, y) = if turn == 0 { (x(k), y(0.0) + 16.0) } else { (x(k) + 4.0, y(0.0) + 6.0) };
            writeln!(
                svg,
                r#"<text transform="translate({x:.1} {y:.1})rotate({turn})" font-size="{size}" text-anchor="{anchor}">{name}</text>"#
            )?;
        }
        let mut legend = LEFT + 4.0;
        for (series, colour) in self.series.iter().zip(COLOURS) {
            let Some((name, values)) = series else { continue };
            let dots = values.iter().enumerate().filter_map(|(k, value)| Some((x(k), y((*value)?)))).collect_vec();
            if self.joined {
                let points = dots.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).join(" ");
                writeln!(svg, r#"<polyline points="{points}" fill="none" stroke="{colour}"/>"#)?;
            }
            for (x, y) in dots.into_iter().chain([(legend, 40.0)]) {
                write!(svg, r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.5" fill="{colour}"/>"#)?;
            }
            writeln!(svg, r#"<text x="{}" y="44">{name}</text>"#, legend + 8.0)?;
            legend += 30.0 + 6.5 * name.len() as f64;
        }
        Ok((svg, TOP + HEIGHT + below + 26.0))
    }
}

/// Writes the charts into one file, each below the last.
pub fn write(path: &Path, charts: &[Chart]) {
    let (mut body, mut top) = (String::new(), 0.0);
    for chart in charts {
        let (svg, height) = chart.draw().expect("a string takes any text");
        body += &format!("<g transform=\"translate(0 {top})\">\n{svg}</g>\n");
        top += height;
    }
    let head = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {top}" font-family="sans-serif" font-size="11">"#
    );
    let text = format!("{head}\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n");
    std::fs::write(path, text).unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
}
