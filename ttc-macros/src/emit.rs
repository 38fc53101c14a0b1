//! Writes lowered schedules as code: a loop nest with literal bounds and strides, and its tables.

use itertools::Itertools;
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use ttc_plan::{Alignment, Choice, Crowding, Geometry, Group, Length, Loop, Mover, Network, Origin, Work};

/// Only the innermost loops are nested. The rest become one, whose index is split by literal
/// divisors, since the optimiser's time grows steeply with the depth of a nest.
const NESTED_LOOPS: usize = 6;

fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

fn offset(value: isize) -> Literal {
    Literal::isize_unsuffixed(value)
}

/// A thread limit, which must fit every target's `usize`.
fn thread_limit(limit: usize) -> Literal {
    number(limit.min(u32::MAX as usize))
}

fn list<T>(items: &[T], item: impl Fn(&T) -> TokenStream) -> TokenStream {
    let items = items.iter().map(item);
    quote!(list(const { &[#(#items),*] }))
}

fn offsets(items: &[isize]) -> TokenStream {
    let items = items.iter().copied().map(offset);
    quote!(list(&[#(#items),*]))
}

fn group(Group { len, period, stride, table }: &Group) -> TokenStream {
    let (len, period, stride, table) = (number(*len), number(*period), offset(*stride), offsets(table));
    quote!(Group { len: #len, period: #period, stride: #stride, table: #table })
}

fn network(network: &Network) -> TokenStream {
    let Network { shared, width, rows, cells, run, stride, sharing, .. } = network;
    let lines = list(&network.lines, |&count| number(count).into_token_stream());
    let loads = list(&network.loads, |load| {
        let starts = load.map(offset);
        quote!([#(#starts),*])
    });
    let indices = list(&network.indices, |indices| {
        let bytes = Literal::byte_string(&indices.0);
        quote!(Indices(*#bytes))
    });
    let (masks, reach) = (list(&network.masks, ToTokens::to_token_stream), offsets(&network.reach));
    quote! {
        Network {
            lines: #lines,
            loads: #loads,
            indices: #indices,
            masks: #masks,
            shared: #shared,
            width: #width,
            rows: #rows,
            cells: #cells,
            run: #run,
            stride: #stride,
            reach: #reach,
            sharing: #sharing,
        }
    }
}

fn alignment(Alignment { uniform, ragged, spill, tail }: &Alignment) -> TokenStream {
    let tail = offsets(tail);
    quote!(Alignment { uniform: #uniform, ragged: #ragged, spill: #spill, tail: #tail })
}

fn geometry(geometry: &Geometry) -> TokenStream {
    let Geometry { cell: (cell_a, cell_b), start: (start_a, start_b), panel: (height, width), .. } = geometry;
    let Geometry { row_step, pitch, prefetch, steps, .. } = geometry;
    let Crowding { by_lines, shifts_rows, skew, stages } = geometry.crowding;
    let alignment = alignment(&geometry.alignment);
    let mover = match &geometry.mover {
        Mover::Square => quote!(Square),
        Mover::Cells => quote!(Cells),
        Mover::Rows => quote!(Rows),
        Mover::Shuffle(shuffle) => {
            let network = network(shuffle);
            quote!(Shuffle(#network))
        }
    };
    let wrap = geometry
        .wrap
        .map_or(quote!(None), |ttc_plan::Wrap { step, period }| quote!(Some(Wrap { step: #step, period: #period })));
    let (rows, columns, threads) = (group(&geometry.rows), group(&geometry.columns), thread_limit(geometry.threads));
    let stores = format_ident!("{}", format!("{:?}", geometry.stores));
    quote! {
        Geometry {
            mover: Mover::#mover,
            cell: (#cell_a, #cell_b),
            start: (#start_a, #start_b),
            row_step: #row_step,
            rows: #rows,
            columns: #columns,
            crowding: Crowding { by_lines: #by_lines, shifts_rows: #shifts_rows, skew: #skew, stages: #stages },
            wrap: #wrap,
            panel: (#height, #width),
            pitch: #pitch,
            alignment: #alignment,
            stores: Stores::#stores,
            prefetch: #prefetch,
            steps: #steps,
            threads: #threads,
        }
    }
}

/// The sum over the loops of index times step, for one coordinate of a panel.
fn coordinate(loops: &[Loop], step: impl Fn(&Loop) -> isize, cast: &TokenStream) -> TokenStream {
    let terms = loops.iter().enumerate().filter(|(_, each)| step(each) != 0).map(|(k, each)| {
        let (index, step) = (format_ident!("i{k}"), offset(step(each)));
        quote!(#index #cast * #step)
    });
    terms.reduce(|sum, term| quote!(#sum + #term)).unwrap_or(quote!(0))
}

/// The body of a `NestFn`.
fn nest(loops: &[Loop]) -> TokenStream {
    let (signed, unsigned) = (quote!(as isize), quote!());
    let (a, b) = (coordinate(loops, |each| each.a, &signed), coordinate(loops, |each| each.b, &signed));
    let row = coordinate(loops, |each| each.row as isize, &unsigned);
    let column = coordinate(loops, |each| each.column as isize, &unsigned);
    let mut body = quote!(unsafe { walk.panel(#a, #b, #row, #column) });

    let steps = |loops: &[Loop]| loops.iter().map(|each| each.count).product::<usize>();
    let first_nested = if loops.len() > NESTED_LOOPS { loops.len() - NESTED_LOOPS + 1 } else { 0 };
    let wrap = |index: syn::Ident, count: usize, each: usize, body: TokenStream| {
        let (count, each) = (number(count), number(each));
        quote!(for #index in share.of(_before, #count, #each) { let _before = _before + #index * #each; #body })
    };
    for k in (first_nested..loops.len()).rev() {
        body = wrap(format_ident!("i{k}"), loops[k].count, steps(&loops[k + 1..]), body);
    }
    if first_nested > 0 {
        let (outer, inner) = loops.split_at(first_nested);
        let indices = (0..first_nested).map(|k| {
            let (index, each, count) = (format_ident!("i{k}"), number(steps(&outer[k + 1..])), number(outer[k].count));
            quote!(let #index = outer / #each % #count;)
        });
        body = wrap(format_ident!("outer"), steps(outer), steps(inner), quote!(#(#indices)* #body));
    }
    quote!(let _before = 0; #body)
}

fn variant(Choice { schedule, nest: lowered, origin }: &Choice) -> TokenStream {
    let origin = match origin {
        Origin::Heuristic => quote!(Heuristic),
        Origin::Tuned(threads) => quote!(Tuned(#threads)),
        Origin::Pinned => quote!(Pinned),
    };
    let (schedule, geometry, body) = (schedule.to_string(), geometry(&lowered.geometry), nest(&lowered.loops));
    quote! {
        &Variant { origin: Origin::#origin, schedule: #schedule, nest: |walk, share| { #body }, geometry: #geometry }
    }
}

/// A `&'static Compiled`, given each instruction set's choices. Equal ones are emitted once.
pub fn compiled(
    private: &TokenStream,
    work: Work,
    lengths: [Length; 2],
    threads: usize,
    choices: &[Vec<Choice>],
) -> TokenStream {
    let mut distinct: Vec<&Choice> = Vec::new();
    let mut name = |choice| {
        let place = distinct.iter().position(|&known| known == choice).unwrap_or_else(|| {
            distinct.push(choice);
            distinct.len() - 1
        });
        format_ident!("SCHEDULE_{place}")
    };
    let by_isa = choices.iter().map(|choices| choices.iter().map(&mut name).collect_vec()).collect_vec();
    let variants = distinct.iter().enumerate().map(|(place, choice)| {
        let (name, variant) = (format_ident!("SCHEDULE_{place}"), variant(choice));
        quote!(const #name: &Variant = #variant;)
    });
    let (sizes, spans) = ([work.a.size(), work.b.size()], lengths.map(|length| length.span as u64));
    let threads = thread_limit(threads);
    // A module keeps the user's names out of the generated code.
    quote! {{
        mod generated {
            use #private::*;
            #(#variants)*
            pub(super) const COMPILED: &Compiled = &Compiled {
                sizes: [#(#sizes),*],
                spans: [#(#spans),*],
                thread_limit: #threads,
                variants: [#(&[#(#by_isa),*]),*],
            };
        }
        generated::COMPILED
    }}
}
